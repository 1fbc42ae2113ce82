"""Figures of the bounds and the gap against time, for each game."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from reports.analysis.results import Results
from reports.analysis.statistics import RESOLUTION, Floats
from reports.formatting import short
from reports.render.figures.figure import Figure
from reports.render.figures.plot import GUIDE, Axis, Pen, Series

_POINTS = 120_000  # in all, which keeps the page of a large sweep light
_FEWEST, _MOST = 12, 300  # in one curve
_SMALLEST_GAP = 1e-12
_SECONDS = Axis("Seconds", log=True)


def convergence(results: Results, pens: Mapping[str, Pen]) -> Iterator[Figure]:
    """Yield a figure of the bounds and one of the gap, for each case that has a trace."""
    shown = _median_runs(results.ranked)
    most = int(np.clip(_POINTS // max(len(shown), 1), _FEWEST, _MOST))
    steps = results.steps[["time", "lower", "upper"]].to_numpy(float)
    starts = np.searchsorted(results.steps["run"], np.arange(len(results.runs) + 1))
    cases: dict[tuple[str, float], dict[str, Floats]] = {}
    for run, case, gap, contender in shown[["case", "gap", "contender"]].itertuples():
        trace = steps[starts[run] : starts[run + 1]]
        trace = trace[np.isfinite(trace[:, 1:]).any(axis=1)]
        if len(trace):
            cases.setdefault((case, gap), {})[contender] = downsampled(trace, most)
    for (case, gap), traces in cases.items():
        if any(len(trace) > 1 for trace in traces.values()):
            ordered = {name: traces[name] for name in pens if name in traces}
            yield _bounds(case, ordered, pens)
            yield from _gap(case, gap, ordered, pens)


def downsampled(trace: Floats, most: int) -> Floats:
    """Keep at most `most` rows of a trace, with the first and the last.

    Half are evenly spaced in time, and half in its logarithm.
    """
    if len(trace) <= most:
        return trace
    seconds = trace[:, 0].clip(RESOLUTION)
    marks = np.arange(1, most // 2) / (most // 2)
    first, last = seconds[0], seconds[-1]
    times = np.concatenate([first * (last / first) ** marks, first + (last - first) * marks])
    rows = np.searchsorted(seconds, times).clip(max=len(trace) - 1)
    return trace[sorted({0, *rows.tolist(), len(trace) - 1})]


def _median_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Pick, for each contender and case, the seed with the median time."""
    ordered = runs.sort_values("charged", kind="stable")
    cells = ordered.groupby(["case", "contender"])
    return ordered[cells.cumcount() == cells["seed"].transform("size") // 2].sort_index()


def _bounds(case: str, traces: Mapping[str, Floats], pens: Mapping[str, Pen]) -> Figure:
    series = []
    for name, trace in traces.items():
        seconds, lower, upper = trace.T
        x = np.concatenate([seconds, seconds[-1:], seconds]).clip(RESOLUTION)
        y = np.concatenate([lower, [np.nan], upper])  # two curves, with a break between
        series.append(Series(name, pens[name], "steps" if len(trace) > 1 else "points", x, y))
    caption = "Each algorithm's upper and lower bound on the team's value, for its median seed."
    return Figure("bounds", "Bounds against time", caption, _SECONDS, Axis("Value"), series, case)


def _gap(
    case: str, asked: float, traces: Mapping[str, Floats], pens: Mapping[str, Pen]
) -> Iterator[Figure]:
    floor, series, ends = max(asked / 10, _SMALLEST_GAP), [], []
    for name, trace in traces.items():
        seconds, lower, upper = trace[np.isfinite(trace).all(axis=1)].T
        if len(seconds):
            x, y = seconds.clip(RESOLUTION), (upper - lower).clip(floor)
            series.append(Series(name, pens[name], "steps" if len(x) > 1 else "points", x, y))
            ends += [x[0], x[-1]]
    if series:
        target = [Series("gap asked for", GUIDE, "guide", [min(ends), max(ends)], [asked] * 2)]
        caption = f"Upper minus lower bound, for the median seed, drawn down to {short(floor)}."
        series += target if asked else []
        yield Figure("gap", "Gap against time", caption, _SECONDS, Axis("Gap", True), series, case)
