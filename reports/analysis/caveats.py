"""Find reasons to doubt a report, such as conflicting bounds or runs on different machines."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from reports.analysis import conditions
from reports.analysis.outcomes import bounds_cross
from reports.analysis.results import Results
from reports.analysis.verdicts import Conclusion
from reports.formatting import count, listed, seeds_text, short

_MOST_LINES = 12
_UNEQUAL = "Compared runs differ in"
_STARVED = "Some runs did not have their CPUs"
_POOLED = "Directories are pooled, and not compared"
_MACHINE = {
    "cpu_model": "CPU model",
    "version": "teamgames version",
    "code_digest": "teamgames code",
    "python_version": "Python version",
    "ray_version": "Ray version",
    "numba_version": "Numba version",
    "highs_version": "HiGHS version",
    "scip_version": "SCIP version",
    "piqp_version": "PIQP version",
    "gurobi_version": "Gurobi version",
}
_LIMITS = {"time_limit": ("time limit", "s"), "memory_limit_mb": ("memory limit", "MB")}


class Caveat(NamedTuple):
    """One reason to doubt a report, with a line for each instance. A serious one is a warning."""

    serious: bool  # the results may be wrong, or the comparison unfair
    title: str
    lines: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.title}: {'; '.join(self.lines)}"


def find_caveats(results: Results, published: pd.DataFrame) -> list[Caveat]:
    """Return the caveats that apply to `results`, with the serious ones first."""
    runs, ranked = results.runs, results.ranked
    starved = conditions.starved(ranked)
    slowed = results.clock == "wall" or bool((starved["ending"] == "time_limit").any())
    failed = runs["recheck"] == "failed"
    errors = runs[(runs["status"] == "error") & ~failed]
    disturbed = runs[(runs["restarts"] > 0) | (runs["lost_tasks"] > 0)]
    unchecked = runs[runs["solved"] & runs["unchecked"]]
    late = runs[(runs["status"] == "optimal") & (runs["ending"] == "time_limit")]
    unlimited = ranked[~ranked["solved"] & ranked["time_limit"].isna()]
    found = [
        (True, "Bounds contradict each other", list(contradictions(results).values())),
        (True, "A recheck failed", _run_lines(runs[failed])),
        *((True, f"{_UNEQUAL} {name}", lines) for name, lines in _setting_differences(results)),
        (slowed, _STARVED, conditions.starvation(results, starved)),
        (conditions.pools_machines(results), _POOLED, conditions.pooling(results)),
        (False, "An algorithm's file was edited between runs", conditions.edits(ranked)),
        (False, "Some result files could not be read", list(results.unread)),
        (False, "Some runs ended in an error", _run_lines(errors)),
        (False, "Some times include a restart or a lost task", _run_lines(disturbed)),
        (False, "Some solutions have a bound that was not rechecked", _run_lines(unchecked)),
        (False, "Gaps that closed after the time limit count as unsolved", _run_lines(late)),
        (False, "Not every algorithm ran every problem", _missing_cases(ranked)),
        (False, "Unsolved runs with no limit are charged the longest time", _run_lines(unlimited)),
        (False, "Some values differ from the published ones", _differences(published)),
    ]
    found.sort(key=lambda each: not each[0])
    return [Caveat(serious, title, _truncated(lines)) for serious, title, lines in found if lines]


def conclusion(results: Results, found: list[Caveat]) -> Conclusion:
    """Sum up the caveats `found` as one answer to whether the report can be trusted."""
    if serious := [caveat.title for caveat in found if caveat.serious]:
        answer = "Not like for like" if serious[0].startswith(_UNEQUAL) else "Results in doubt"
        answer = "Times in doubt" if serious[0] == _STARVED else answer
        return Conclusion("Trust", answer, " ".join(f"{title}." for title in serious[:3]))
    passed = int((results.runs["recheck"] == "passed").sum())
    uppers = int((results.runs["upper_check"] == "confirmed").sum())
    reason = (
        f"Of {count(len(results.runs), 'run')}, a recheck confirmed the lower bound of {passed:,} "
        f"and the upper bound of {uppers:,}, and refuted none. No bounds conflict. CPU model, "
        "versions and limits match."
    )
    notes = f", with {count(len(found), 'note')}" if found else ""
    return Conclusion("Trust", f"Checks pass{notes}", reason)


def contradictions(results: Results) -> dict[str, str]:
    """Describe, for each problem with a lower bound above an upper one, the worst such pair.

    An upper bound under a cap on the support holds only for strategies within that cap.
    """
    runs, found = results.bounded, {}
    for cap in np.sort(runs["plans"].unique()):
        lowers = runs[runs["plans"] <= cap].dropna(subset="lower").sort_values("lower")
        uppers = runs[runs["plans"] == cap].dropna(subset="upper").sort_values("upper")
        pairs = lowers.drop_duplicates("problem", keep="last").merge(
            uppers.drop_duplicates("problem")[["problem", "contender", "upper"]],
            on="problem",
            suffixes=("", "_other"),
        )
        for pair in pairs[bounds_cross(pairs["lower"], pairs["upper_other"])].itertuples():
            found[pair.problem] = (
                f"{pair.problem}: {pair.contender} guarantees {pair.lower:.9g}, but "
                f"{pair.contender_other} claims that the value is at most {pair.upper_other:.9g}"
            )
    return found


def environment(runs: pd.DataFrame) -> dict[str, list[str]]:
    """List the runs' CPU models and software versions, by directory if they differ."""
    found = {}
    for column, name in _MACHINE.items():
        kinds = runs.groupby(column, sort=False)["sweep"].unique()
        apart = len(kinds) > 1 and runs["sweep"].nunique() > 1
        found[name] = [
            f"{kind} ({', '.join(own)})" if apart else kind for kind, own in kinds.items()
        ]
    return found


def _setting_differences(results: Results) -> Iterator[tuple[str, list[str]]]:
    for column, name in _MACHINE.items():
        kinds = results.runs[column]
        if column == "code_digest":  # a row that has a version and no digest is from older code
            kinds = kinds.mask(kinds.isna() & results.runs["version"].notna(), "not recorded")
        if kinds.nunique() > 1:
            yield (
                name,
                [
                    f"{kind}: {count(len(sweeps), 'run')} in {', '.join(sweeps.unique())}"
                    for kind, sweeps in results.runs["sweep"].groupby(kinds, sort=False)
                ],
            )
    runs = results.ranked
    for column, (name, unit) in _LIMITS.items():
        limits = runs.drop_duplicates(["case", column])
        limits = limits[limits.duplicated("case", keep=False)]
        yield name, _by_group(limits, "case", column, f" {unit}")
    # Each gap has its own row in the tables. That is sound if some contender ties them together.
    ran = runs.groupby(["problem", "contender"])["gap"].nunique().groupby("problem").max()
    apart = ran.index[ran < runs.groupby("problem")["gap"].nunique()]
    gaps = runs[runs["problem"].isin(apart)].drop_duplicates(["problem", "gap"])
    yield "the gap asked for", _by_group(gaps, "problem", "gap", "")


def _by_group(runs: pd.DataFrame, key: str, column: str, unit: str) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name, limit, contender in runs[[key, column, "contender"]].itertuples(index=False):
        shown = "none" if np.isnan(limit) else short(limit) + unit
        groups.setdefault(name, []).append(f"{shown} for {contender}")
    return [f"{name}: {listed(limits)}" for name, limits in groups.items()]


def _missing_cases(runs: pd.DataFrame) -> list[str]:
    cases, ran = runs["case"].nunique(), runs.groupby("contender")["case"].nunique()
    return [f"{name} ran {own:,} of {cases:,}" for name, own in ran[ran < cases].items()]


def _differences(published: pd.DataFrame) -> list[str]:
    return [
        f"{row.problem}: {row.paper} print {row.printed}" + (f" ({row.note})" if row.note else "")
        for row in published[published["agreement"] == "differs"].itertuples()
    ]


def _run_lines(runs: pd.DataFrame) -> list[str]:
    """Describe `runs` with a line for each algorithm and message, whatever numbers it has."""
    messages = runs["message"].fillna("")
    kinds = messages.str.replace(r"\d[\d.e+-]*(?![^(]*\)$)", "0", regex=True)
    lines = []
    for (contender, _), own in runs.groupby([runs["contender"], kinds], sort=False):
        places = [
            f"{case}, seed{'s' * (len(seeds) > 1)} {seeds_text(seeds)}"
            for case, seeds in own.groupby("case", sort=False)["seed"]
        ]
        total = f" ({count(len(own), 'run')})" * (len(places) > 1)
        alike = messages[own.index]
        message = f": {alike.iloc[0][:300]}" * bool(alike.iloc[0])
        message += ", or the like" * (alike.nunique() > 1)
        lines.append(f"{contender} on {listed(places, 3)}{total}{message}")
    return lines


def _truncated(lines: list[str]) -> tuple[str, ...]:
    more = [f"and {len(lines) - _MOST_LINES:,} more"] if len(lines) > _MOST_LINES else []
    return (*lines[:_MOST_LINES], *more)
