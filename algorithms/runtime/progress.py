"""The progress of a run, as a status line."""

from algorithms.model.solution import Step
from games import progress


class Progress(progress.Progress):
    """A display of progress that can show a run's steps."""

    def show_step(self, step: Step) -> None:
        """Show a run's time, iteration, bounds and gap as the status."""
        status = f"{step.seconds:.1f} s, iteration {step.iteration}: "
        status += bounds(step.lower, step.upper)
        if step.lower is not None and step.upper is not None:
            status += f", gap {step.upper - step.lower:.1e}"
        self.show(status)


def bounds(lower: float | None, upper: float | None) -> str:
    """Format two bounds as an interval, with `?` for one that is unknown."""
    return "[" + ", ".join("?" if b is None else f"{b:.7g}" for b in (lower, upper)) + "]"
