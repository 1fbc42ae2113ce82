"""Tables of what lies behind the times: unsolved runs, phases, and the trials of a search."""

from collections.abc import Mapping

import pandas as pd

from reports.analysis.intervals import Interval
from reports.analysis.phases import PHASES
from reports.formatting import option_text, printable, ratio_text, seeds_text, three_digits
from reports.render.tables.data import Cell, interval_cell, with_intervals
from reports.render.tables.grids import unsolved_label
from reports.render.tables.table import Table
from reports.store.tuning import Tuning


def unsolved(runs: pd.DataFrame) -> Table | None:
    """Tabulate every unsolved run by its seed, with a row for those that ended alike."""
    failed = runs[~runs["solved"]].fillna({"message": ""})
    failed = failed.assign(message=failed["message"].mask(failed["ending"] == "time_limit", ""))
    groups = failed.groupby(["case", "contender", "ending", "message"], sort=False)["seed"]
    rows = [
        [
            Cell(case),
            Cell(contender),
            Cell(seeds_text(seeds)),
            Cell(
                unsolved_label(ending, float("nan")), tone="bad" if ending == "error" else "plain"
            ),
            Cell(message[:300], tone="muted"),
        ]
        for (case, contender, ending, message), seeds in groups
    ]
    headings = ["Game", "Algorithm", "Seeds", "Outcome", "Message"]
    caption = "Every run that did not reach its gap, with how it ended."
    return Table("unsolved", "Unsolved", caption, headings, rows, tuple(range(5))) if rows else None


def phases(shares: Mapping[str, Mapping[str, Interval]]) -> Table | None:
    """Tabulate each contender's mean share of a run in each phase."""
    rows = [
        [Cell(name), *(interval_cell(own[phase], "{:.1f}".format) for phase in PHASES)]
        for name, own in shares.items()
    ]
    caption = with_intervals(
        "The mean percentage of a run's wall time in each phase.", (row[1] for row in rows)
    )
    headings = ["Algorithm", *(phase.capitalize() for phase in PHASES)]
    return Table("phases", "Phases", caption, headings, rows, (0,), (1, 2, 3, 4)) if rows else None


def trials(tuning: Tuning | None) -> Table | None:
    """Tabulate the trials of a search, in the order in which they were made."""
    if not tuning:
        return None
    defaults, rows = tuning.trials[0], []
    for number, trial in enumerate(tuning.trials, 1):
        ratio, best = trial.seconds / defaults.seconds, trial is tuning.best
        note = "cut short" * trial.cut_short
        rows.append(
            [
                Cell(f"{number}{' (defaults)' * (trial is defaults)}"),
                *(_option(trial.options[key]) for key in defaults.options),
                Cell(f"{trial.solved:,}", trial.solved, f"of {trial.runs:,}"),
                Cell(three_digits(trial.seconds), trial.seconds, note, "best" if best else "plain"),
                Cell(ratio_text(ratio), ratio),
            ]
        )
    caption = (
        f"The search for {printable(tuning.name)}. A score is the geometric mean of the "
        f"{'CPU' if tuning.clock == 'cpu' else 'wall'} time on the training games, with unsolved "
        "runs charged ten time limits; that of a trial that was cut short is an estimate. The best "
        "was chosen by these scores, so they flatter it, and only the test games give an interval."
    )
    headings = ["Trial", *map(printable, defaults.options), "Solved", "Score (s)", "Of defaults"]
    return Table("trials", "Trials", caption, headings, rows)


def _option(value: object) -> Cell:
    return Cell(option_text(value), value if type(value) in (int, float) else None)  # type: ignore[arg-type]
