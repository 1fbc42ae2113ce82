"""Make a search's trials, keeping a record in the store from which the search can go on."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from games.specs import spelled
from harness.progress import Progress
from harness.runs.request import Run, digest
from harness.sweeps.entries import Span
from harness.sweeps.launching import Launcher
from harness.sweeps.sweep import sweep
from harness.tuning.racing import Contestant, race
from harness.tuning.sampling import importance, propose
from harness.tuning.space import SearchSpace
from reports.analysis.outcomes import with_outcomes
from reports.store.directory import Store
from reports.store.labels import Labels
from reports.store.tuning import TRIALS_SUFFIX, Trial, Tuning, read_tunings, write_tuning


class Search:
    """A search of `space` on one clock, which goes on from its record in `store` if it has one."""

    def __init__(
        self, space: SearchSpace, store: Store, launcher: Launcher, clock: str, seed: int
    ) -> None:
        self._space, self._store, self._launcher, self._seed = space, store, launcher, seed
        self._log = Progress().log
        key = digest(space.key, clock, seed)
        logs = [name for name, span in space.options.items() if isinstance(span, Span) and span.log]
        earlier = [t for t in (read_tunings(store) if store.exists() else ()) if t.key == key]
        self._tuning = earlier[0] if earlier else Tuning(key, space.entry.title, clock, logs)
        self._tuning.name = space.entry.title

    def run(self, trials: int, at_once: int) -> Tuning:
        """Go on until there are `trials` trials, with the defaults first, and return the record."""
        space, tuning, best = self._space, self._tuning, None
        if tuning.trials:
            self._log(f"going on from {len(tuning.trials)} trials in {self._store.name}")
            best = self._recalled(tuning.best)
        while (left := trials - len(tuning.trials)) > 0:
            batch = (
                propose(space, tuning.trials, min(left, at_once), self._seed)
                if best
                else [space.defaults]
            )
            if not batch:
                self._log(f"there are no other options to try after {len(tuning.trials)} trials")
                break
            contestants = [Contestant(options, space.training_runs(options)) for options in batch]
            race(contestants, best, self._make, tuning.clock)
            for each, trial in [(each, each.trial(best)) for each in contestants]:
                tuning.trials.append(trial)
                best = each if tuning.best is trial else best
                self._announce(trial, trials, len(each.runs))
            self._save()
        tuning.importance = importance(space, tuning.trials)
        self._save()
        return tuning

    def _recalled(self, trial: Trial) -> Contestant:
        """Return a finished trial as a contestant, without making its runs again."""
        runs = self._space.training_runs(trial.options)
        return Contestant(trial.options, runs, trial.charged, trial.wall)

    def _make(self, runs: Sequence[Run]) -> pd.DataFrame:
        suite = self._space.suite
        stage = replace(
            suite,
            name=suite.name + TRIALS_SUFFIX,
            runs={run.id: run for run in runs},
            labels=Labels(),
        )
        rows = sweep(stage, self._store, self._launcher, quiet=True)
        return with_outcomes(rows.to_pandas()).set_index("run_id")

    def _save(self) -> None:
        write_tuning(self._store, self._tuning)

    def _announce(self, trial: Trial, trials: int, runs: int) -> None:
        done = self._tuning.trials
        options = ", ".join(f"{key}={spelled(value)}" for key, value in trial.options.items())
        if trial.cut_short:
            result = f"cut short after {trial.runs} of {runs} runs"
        else:
            result = f"{trial.seconds:.3g} s, {trial.solved} of {runs} solved"
        note = " (defaults)" if len(done) == 1 else " (best so far)" * (self._tuning.best is trial)
        self._log(f"[trial {len(done)}/{trials}] {options}: {result}{note}")
