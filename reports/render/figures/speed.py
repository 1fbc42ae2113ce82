"""Figures that compare run times. A function yields nothing if the runs lack its data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from reports.analysis.changes import both_solved
from reports.analysis.outcomes import UNCHECKED
from reports.analysis.statistics import geometric_mean, performance_profile, spread
from reports.analysis.unchecked import UncheckedRuns
from reports.formatting import CONCEPTS, short
from reports.render.figures.figure import Figure
from reports.render.figures.plot import GUIDE, Axis, Pen, Series, pen

_PHASES = ("master", "pricing", "seeding")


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


def phases(runs: pd.DataFrame, pens: Mapping[str, Pen]) -> Iterator[Figure]:
    """Yield a bar chart of each contender's share of time in the master, pricing and seeding."""
    spent = runs[[f"{phase}_seconds" for phase in _PHASES]].set_axis(_PHASES, axis=1).fillna(0.0)
    spent = spent[spent.sum(axis=1) > 0]
    if spent.empty:
        return
    spent["other"] = (runs["seconds"] - spent.sum(axis=1)).clip(lower=0)
    shares = spent.div(spent.sum(axis=1) / 100, axis=0).groupby(runs["contender"]).mean()
    shares = shares.loc[[name for name in pens if name in shares.index]]
    styles = [Pen(colour) for colour in ("#3b4f81", "#3d9fa8", "#e3b448", "#b9bec7")]
    yield Figure(
        "phases",
        "Where the time went",
        "The mean share of a run in the master LP, in pricing and in seeding.",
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
            ratios = seconds.rdiv(seconds.iloc[:, 0], axis=0)
            style = pens[own.loc[own["workers"].idxmax(), "contender"]]
            mean, ends = ratios.apply(geometric_mean), (ratios.min(), ratios.max())
            series.append(Series(str(name), style, "line", seconds.columns, mean, ends))
            counts.update(seconds.columns)
    if series:
        workers = np.array(sorted(counts))
        yield Figure(
            "speed-up",
            "Speed-up against workers",
            "Over the fewest workers: the geometric mean and range, on the problems solved with "
            "every number of workers.",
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
        seconds = own[["before", "after"]].to_numpy()
        ends = [seconds.min() / 1.3, seconds.max() * 1.3]
        series = [
            Series(
                str(name),
                pens[points["contender"].iloc[0]],
                "points",
                points["before"],
                points["after"],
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
    return spread(runs["seconds"].where(runs["solved"]), [runs[key] for key in keys])["median"]
