"""Figures of the team's value. A function yields nothing if the runs lack its data."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from reports.analysis import names
from reports.analysis.intervals import mean, samples
from reports.analysis.results import Results
from reports.formatting import CONCEPTS
from reports.render.figures.figure import Figure
from reports.render.figures.plot import FAINT_GUIDE, GUIDE, Axis, Pen, Series, pen

_VALUE = Axis("Team's value")
_SCORES = ["hands", "confidence", "counter_value", "equilibrium_value", "best_response_value"]
_MOST_GAMES = 25  # in one figure


def support(results: Results) -> Iterator[Figure]:
    """Yield the team's value against the size of its support, for each problem."""
    runs = results.bounded
    runs = runs[runs["algorithm"].str.fullmatch("support(:.*)?")]
    for problem, own in runs.groupby("problem", sort=False):
        found = [(run.plans, run.lower) for run in own.itertuples() if run.plans < math.inf]
        for details in own["details"]:  # a run that grows its support passes the smaller sizes
            found += [(float(size), value) for size, value in details.get("values", {}).items()]
        best = pd.DataFrame(found, columns=["plans", "value"]).dropna().groupby("plans")["value"]
        if best.ngroups < 2:
            continue
        values = best.max()
        series = [Series("best found", pen(0), "line", values.index, values)]
        lower, upper = results.values.loc[problem, ["lower", "upper"]]
        series += _horizontal_guide(
            "TMECor" if upper - lower < 1e-4 else "TMECor at most", upper, values.index
        )
        yield Figure(
            "support",
            "Value against support size",
            "What the team guarantees by mixing at most so many plans.",
            Axis("Plans", ticks=tuple(values.index) if len(values) <= 12 else ()),
            _VALUE,
            series,
            str(problem),
        )


def concepts(results: Results) -> Iterator[Figure]:
    """Yield the TMECor value beside the TME value, for the games that have both."""
    values = results.values.dropna(subset="lower").reset_index()
    key = ["game", "opponent", "constraints"]
    values = values.fillna({"constraints": ""}).drop_duplicates([*key, "concept"])
    tmecor, tme = (values[values["concept"] == concept] for concept in CONCEPTS)
    both = tmecor.merge(tme, on=key, suffixes=("_tmecor", "_tme"))
    for start in range(0, len(both), _MOST_GAMES):
        games, series = both[start : start + _MOST_GAMES], []
        for hue, (concept, label) in enumerate(CONCEPTS.items()):
            lower = games[f"lower_{concept}"]
            upper = games[f"upper_{concept}"].fillna(lower)
            places = np.arange(len(games)) + 0.24 * (hue - 0.5)
            series.append(Series(label, pen(hue), "points", lower, places, (lower, upper)))
        yield Figure(
            "concepts",
            "TMECor against TME",
            "What the team guarantees with a coordination device, and without. Lines reach to "
            "the upper bounds.",
            _VALUE,
            Axis("", categories=tuple(games["problem_tmecor"])),
            series,
            f"Games {start + 1} to {start + len(games)}" if len(both) > _MOST_GAMES else "",
        )


def risk(results: Results, pens: Mapping[str, Pen]) -> Iterator[Figure]:
    """Yield the value against the risk bound, for each transit game run with several bounds."""
    runs = results.ranked
    runs = runs[(runs["family"] == "transit") & (runs["recheck"] != "failed")]
    runs = runs[runs["constraints"].isna() & (runs["status"] != "infeasible")].dropna(
        subset="lower"
    )
    runs = runs.assign(
        risk=[names.option(game, "risk") for game in runs["game"]],
        subject=[
            names.without(game, "risk") + ("" if opponent == "2" else f" vs {opponent}")
            for game, opponent in zip(runs["game"], runs["opponent"], strict=True)
        ],
        width=runs["upper"] - runs["lower"],
    ).astype({"risk": float})
    for subject, own in runs.groupby("subject", sort=False):
        if own["risk"].nunique() < 2:
            continue
        closest = (
            own.sort_values("width").drop_duplicates(["contender", "risk"]).sort_values("risk")
        )
        series = [
            Series(name, pens[name], "line", c["risk"], c["lower"], (c["lower"], c["upper"]))
            for name, c in closest.dropna(subset="risk").groupby("contender")
        ]
        free = own.loc[own["risk"].isna(), "lower"].max()
        yield Figure(
            "risk",
            "Value against risk bound",
            "What the team guarantees when the patroller's chance of ending away from its base "
            "is bounded. Lines reach to the upper bounds.",
            Axis("Risk bound"),
            _VALUE,
            [*series, *_horizontal_guide("no bound", free, own["risk"])],
            str(subject),
        )


def counter_scores(results: Results) -> pd.DataFrame:
    """Return the counter-strategies' scores: the means over both seats, then each run's own.

    The means are the counter-profiles of Davis, Waugh and Bowling 2019, Figure 3.
    """
    rows = []
    for run in results.runs[~results.runs["ranked"]].itertuples():
        if all(isinstance(run.details.get(score), Real) for score in _SCORES):
            options = names.without(run.algorithm, "hands", "confidence").partition(":")[2]
            rest = [part for part in (options, run.sweep if results.compared else "") if part]
            subjects = (
                ", ".join([name, *rest]) for name in (run.problem, f"{run.game}, both seats")
            )
            rows.append([*subjects, run.opponent, run.seed, *(run.details[s] for s in _SCORES)])
    by_seat = pd.DataFrame(rows, columns=["subject", "whole", "opponent", "seed", *_SCORES])
    pairs = by_seat.groupby(["whole", "hands", "confidence", "seed"])
    both_seats = pairs[_SCORES[2:]].mean()[pairs["opponent"].nunique() == 2].reset_index()
    both = [both_seats.rename(columns={"whole": "subject"}), by_seat]
    return pd.concat([scores[["subject", "seed", *_SCORES]] for scores in both], ignore_index=True)


def counter_strategies(scores: pd.DataFrame) -> Iterator[Figure]:
    """Yield a counter-strategy's value against the hands observed, from `counter_scores`."""
    for subject, own in scores.groupby("subject", sort=False):
        if own["hands"].nunique() < 2:
            continue
        series = []
        for hue, (confidence, runs) in enumerate(own.groupby("confidence")):
            earned = sorted(samples(runs, "hands", "counter_value").items())
            value, low, high = zip(*(mean([sample])[:3] for _, sample in earned), strict=True)
            label, hands = f"{100 * confidence:g}% confidence", [hands for hands, _ in earned]
            series.append(Series(label, pen(hue), "line", hands, value, (low, high)))
        series += _horizontal_guide(
            "best response", own["best_response_value"].mean(), own["hands"]
        )
        series += _horizontal_guide(
            "equilibrium", own["equilibrium_value"].mean(), own["hands"], FAINT_GUIDE
        )
        yield Figure(
            "counter",
            "Counter-strategy against hands observed",
            "What the counter-strategy earns against the target: the mean over seeds, with its "
            "95% bootstrap interval if there are three or more.",
            Axis("Hands observed", log=True),
            Axis("Value against the target"),
            series,
            str(subject),
        )


def _horizontal_guide(
    label: str, value: float, x: pd.Series | pd.Index, style: Pen = GUIDE
) -> list[Series]:
    """Return a horizontal line at `value` across `x`, or nothing if the value is unknown."""
    return (
        [] if pd.isna(value) else [Series(label, style, "guide", [x.min(), x.max()], [value] * 2)]
    )
