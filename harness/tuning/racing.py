"""Score trials on the training runs, and cut short those that are already behind the best."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import stats

from harness.runs.request import Run
from harness.sweeps.entries import Options
from reports.analysis.statistics import RESOLUTION, geometric_mean
from reports.store.tuning import Trial

_PENALTY = 10  # an unsolved run is charged this many time limits: the usual PAR10 score
_NOMINAL_LIMIT = 3600.0  # seconds, for that charge where there is no limit
# These three decide only how soon a trial ends, and no reported figure rests on them.
_CAP, _LEAST_CAP_SECONDS = 4, 1.0  # a run may take this many times the best trial's wall time
_FAR_BEHIND = 2.0  # a ratio that needs no test
_LEVEL = 0.1  # of the one-sided test, as in Optuna's own pruner for sets of instances

Make = Callable[[Sequence[Run]], pd.DataFrame]  # makes runs, and returns their judged rows by id


@dataclass
class Contestant:
    """A trial in progress, with the times of the first of its runs."""

    options: Options
    runs: list[Run]
    charged: list[float] = field(default_factory=list)  # on the chosen clock
    wall: list[float | None] = field(default_factory=list)  # None if it was not solved
    behind: bool = False

    def record(self, made: Sequence[Run], rows: pd.DataFrame, clock: str) -> None:
        """Take in the rows of its next runs, as they were `made`: perhaps with a lower limit."""
        for run in made:
            row, asked = rows.loc[run.id], self.runs[len(self.charged)]
            seconds = row["cpu_seconds" if clock == "cpu" else "seconds"]
            cpus = run.workers if clock == "cpu" else 1
            if run.limits != asked.limits and row["ending"] == "time_limit":
                self.behind, seconds = True, cpus * (run.limits.time_limit or 0)
            elif not row["solved"]:
                seconds = _PENALTY * cpus * (asked.limits.time_limit or _NOMINAL_LIMIT)
            self.charged.append(max(float(seconds), RESOLUTION))
            self.wall.append(float(row["seconds"]) if row["solved"] else None)

    def trial(self, best: "Contestant | None") -> Trial:
        """Return its record. If it was cut short, its ratio to `best` gives its score."""
        seconds, made = geometric_mean(self.charged), len(self.charged)
        if self.behind and best:
            ratio = seconds / geometric_mean(best.charged[:made])
            seconds = geometric_mean(best.charged) * max(ratio, 1.0)
        return Trial(dict(self.options), seconds, self.charged, self.wall, self.behind)


def race(contestants: list[Contestant], best: Contestant | None, make: Make, clock: str) -> None:
    """Make the contestants' runs in stages, each at once, and drop those that fall behind `best`.

    The stages end after a quarter of the runs, a half, and all.
    """
    total = len(contestants[0].runs)
    ends = sorted({math.ceil(total / 4), math.ceil(total / 2), total}) if best else [total]
    # Where the best leaves runs unsolved, a trial may be far slower on the rest and still win.
    paces = best.wall if best and None not in best.wall else [None] * total
    for start, end in zip([0, *ends], ends, strict=False):
        if not (alive := [each for each in contestants if not each.behind]):
            return
        stage = [[_capped(each.runs[n], paces[n]) for n in range(start, end)] for each in alive]
        rows = make([run for runs in stage for run in runs])
        for each, runs in zip(alive, stage, strict=True):
            each.record(runs, rows, clock)
            if best and end < total and is_behind(each.charged, best.charged[:end]):
                each.behind = True


def is_behind(seconds: Sequence[float], best: Sequence[float]) -> bool:
    """Say whether a trial is far slower than the best on the same runs, or slower by a test."""
    logs = np.log(np.divide(seconds, best))
    if logs.mean() > math.log(_FAR_BEHIND):
        return True
    if len(logs) < 3 or np.ptp(logs) < 1e-9:
        return False
    return bool(stats.ttest_1samp(logs, 0, alternative="greater").pvalue < _LEVEL)


def _capped(run: Run, best_seconds: float | None) -> Run:
    cap = max(_CAP * (best_seconds or math.inf), _LEAST_CAP_SECONDS)
    if cap >= (run.limits.time_limit or math.inf):
        return run
    return replace(run, limits=replace(run.limits, time_limit=float(f"{cap:.2g}")))
