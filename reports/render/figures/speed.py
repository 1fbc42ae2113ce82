"""Figures that compare run times. A function yields nothing if the runs lack its data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from reports.analysis.changes import both_solved
from reports.analysis.intervals import Interval, ratio_of_medians, samples
from reports.analysis.outcomes import UNCHECKED
from reports.analysis.paired import RivalTest
from reports.analysis.phases import PHASES
from reports.analysis.statistics import performance_profile, spread
from reports.analysis.unchecked import UncheckedRuns
from reports.formatting import CONCEPTS, short
from reports.render.figures.figure import Figure
from reports.render.figures.plot import GUIDE, Axis, Pen, Series, pen

_CPU_LABELS = {
    "Seconds": "CPU seconds",
    "Factor of the fastest time": "Factor of the least CPU time",
    "Speed-up": "Speed-up in CPU time",
}


def profile(runs: pd.DataFrame, pens: Mapping[str, Pen]) -> Iterator[Figure]:
    """Yield the performance profile, over the cases that several contenders ran."""
    seconds = _medians(runs, "case", "contender").fillna(np.inf).unstack()
    seconds = seconds[seconds.count(axis=1) > 1].dropna(axis=1, how="all")
    if not np.isfinite(seconds).any(axis=None):
        return
    curves = performance_profile(seconds)
    end = 1.5 * max(factors.max(initial=2.0) for factors, _ in curves.values())
    series = []
    for name in filter(curves.__contains__, pens):
        factors, shares = curves[name]
        x, y = np.r_[1, factors, end], 100 * np.r_[0, shares]
        series.append(Series(name, pens[name], "steps", x, np.r_[y, y[-1]]))
    yield Figure(
        "profile",
        "Performance profile",
        "Of the problems that an algorithm ran against others, the share that it solved within a "
        "factor of the fastest. Higher is better.",
        Axis("Factor of the fastest time", log=True),
        Axis("Problems solved (%)", limits=(-2, 102)),
        series,
    )


def phases(found: Mapping[str, Mapping[str, Interval]]) -> Iterator[Figure]:
    """Yield a bar chart of each contender's share of time in the master, pricing and seeding."""
    if not found:
        return
    shares = pd.DataFrame(
        [[own[p].estimate for p in PHASES] for own in found.values()], [*found], PHASES
    )
    styles = [Pen(colour) for colour in ("#3b4f81", "#3d9fa8", "#e3b448", "#b9bec7")]
    yield Figure(
        "phases",
        "Where the time went",
        "The mean share of a run's wall time in the master LP, in pricing and in seeding.",
        Axis("Share of the run (%)", limits=(0, 100)),
        Axis("", categories=tuple(shares.index)),
        [
            Series(phase, style, "bars", shares[phase], np.arange(len(shares)))
            for phase, style in zip(shares, styles, strict=True)
        ],
    )


def speed_up(runs: pd.DataFrame, pens: Mapping[str, Pen], compared: bool) -> Iterator[Figure]:
    """Yield the speed-up against workers, for algorithms that ran with several counts."""
    runs = runs.assign(line=runs["method"] + (" (" + runs["sweep"] + ")" if compared else ""))
    series, counts = [], set()
    for name, own in runs.groupby("line"):
        seconds = _medians(own, "case", "workers").unstack().sort_index(axis=1).dropna()
        if seconds.shape[1] > 1 and len(seconds):
            style = pens[own.loc[own["workers"].idxmax(), "contender"]]
            times, fewest = samples(own, ["case", "workers"]), seconds.columns[0]
            ratios = [
                ratio_of_medians([(times[case, fewest], times[case, n]) for case in seconds.index])
                for n in seconds.columns
            ]
            mean, low, high = zip(*(ratio[:3] for ratio in ratios), strict=True)
            series.append(Series(str(name), style, "line", seconds.columns, mean, (low, high)))
            counts.update(seconds.columns)
    if series:
        workers = np.array(sorted(counts))
        yield Figure(
            "speed-up",
            "Speed-up against workers",
            "Over the fewest workers: the geometric mean and its 95% interval, on the problems "
            "solved with every number of workers.",
            Axis("Workers", log=len(workers) > 3, ticks=tuple(workers.tolist())),
            Axis("Speed-up"),
            [*series, Series("ideal", GUIDE, "guide", workers, workers / workers[0])],
        )


def scaling(runs: pd.DataFrame, pens: Mapping[str, Pen]) -> Iterator[Figure]:
    """Yield time against number of leaves, for each family of games and for all together."""
    runs = runs[runs["leaves"] > 0]
    families = runs.groupby(runs["family"] + ", " + runs["concept"].replace(CONCEPTS))
    subjects = [(str(name), own) for name, own in families if own["leaves"].nunique() > 1]
    if families.ngroups > 1:
        subjects.insert(0, ("All games", runs))
    for subject, own in subjects:
        seconds = _medians(own, "contender", "gap", "leaves").dropna().sort_index()
        if seconds.index.get_level_values("leaves").nunique() < 2:
            continue
        gaps, series = sorted(own["gap"].unique()), []
        curves = seconds.groupby(["contender", "gap"])
        for (name, gap), points in sorted(curves, key=lambda curve: list(pens).index(curve[0][0])):
            label, style = name, pens[name]
            if len(gaps) > 1:
                label = f"{name}, gap {short(gap)}"
                style = pen(0, gaps.index(gap))._replace(colour=style.colour)
            leaves = points.index.get_level_values("leaves")
            series.append(Series(label, style, "points" if own is runs else "line", leaves, points))
        yield Figure(
            "size",
            "Time against game size",
            "Median seconds to reach the gap. Games that were not solved have no point.",
            Axis("Leaves", log=True),
            Axis("Seconds", log=True),
            series,
            subject,
        )


def before_and_after(pairs: pd.DataFrame, pens: Mapping[str, Pen]) -> Iterator[Figure]:
    """Yield a scatter plot of each later sweep's times against those of its baseline."""
    for (baseline, sweep), own in both_solved(pairs).groupby(["baseline", "sweep"], sort=False):
        seconds = own[["median_before", "median_after"]].to_numpy()
        ends = [seconds.min() / 1.3, seconds.max() * 1.3]
        series = [
            Series(
                str(name),
                pens[points["contender"].iloc[0]],
                "points",
                points["median_before"],
                points["median_after"],
            )
            for name, points in own.groupby("setting")
        ]
        yield Figure(
            "comparison",
            "Before and after",
            "A point for each game that both sweeps solved. Below the line is faster.",
            Axis(f"Seconds ({baseline})", log=True),
            Axis(f"Seconds ({sweep})", log=True),
            [*series, Series("no change", GUIDE, "guide", ends, ends)],
            f"{sweep} against {baseline}",
        )


def against_rivals(tests: Sequence[RivalTest], pens: Mapping[str, Pen]) -> Iterator[Figure]:
    """Yield the entrant's speed-up over each rival, with its interval."""
    measured = [test for test in tests if test.comparison.ratio.games]
    for name in dict.fromkeys(test.contender for test in measured):
        own = [test for test in measured if test.contender == name]
        ratio, low, high = zip(*(test.comparison.ratio[:3] for test in own), strict=True)
        ends = np.nanmin([1, *ratio, *low]) / 1.15, np.nanmax([1, *ratio, *high]) * 1.15
        yield Figure(
            "rivals",
            "Speed-up over each rival",
            "The geometric mean on the games that both solved, with its 95% interval if there are "
            "enough runs. To the right of the line, the entrant is faster.",
            Axis("Speed-up", log=True, limits=ends),
            Axis("", categories=tuple(test.rival for test in own)),
            [
                Series(name, pens[name], "points", ratio, np.arange(len(own)), (low, high)),
                Series("equal time", GUIDE, "guide", [1, 1], [-0.5, len(own) - 0.5]),
            ],
            name if len(own) < len(measured) else "",
        )


def on_cpu_clock(figure: Figure) -> Figure:
    """Return a figure of times with labels that say that they are CPU times."""

    def relabelled(axis: Axis) -> Axis:
        start, bracket, rest = axis.label.partition(" (")
        return axis._replace(label=_CPU_LABELS.get(start, start) + bracket + rest)

    return replace(figure, x=relabelled(figure.x), y=relabelled(figure.y))


def marked(figure: Figure, marks: UncheckedRuns) -> Figure:
    """Return `figure` with a mark on each series that includes a solved, unchecked run."""
    names: set[str] = set()
    for method, sweep, *others in marks.solved("method", "sweep", "setting", "contender"):
        names.update((method, f"{method} ({sweep})", *others))
    flagged = [one.label.partition(", gap ")[0] in names for one in figure.series]
    series = [
        one._replace(label=f"{one.label} ({UNCHECKED})") if flag else one
        for one, flag in zip(figure.series, flagged, strict=True)
    ]
    return replace(figure, series=series, caption=marks.caption(figure.caption, any(flagged)))


def _medians(runs: pd.DataFrame, *keys: str) -> pd.Series:
    return spread(runs["time"].where(runs["solved"]), [runs[key] for key in keys])["median"]
