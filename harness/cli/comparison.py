"""The table that compares the algorithms at the end of a sweep."""

from collections import Counter
from statistics import median
from typing import Any

import pyarrow as pa
from rich.text import Text

from harness.cli.output import print_table, readable
from reports.store.labels import Labels

_MOST_LINES = 200
_HEADINGS = ("problem", "algorithm", "workers", "status", "lower", "gap", "iterations")
_SETTING = ("algorithm", "workers", "time_limit", "memory_limit_mb")
_PROBLEM = ("problem_id", "game", "opponent", "concept", "constraints", "gap")
_RESULT = ("lower", "upper", "iterations", "seconds", "restarts", "lost_tasks")

Row = dict[str, Any]


def print_comparison(rows: pa.Table, labels: Labels | None = None, clock: str = "wall") -> None:
    """Print a line for each problem and algorithm setting, with medians over the seeds."""
    problems: dict[tuple[str, float], dict[tuple[Any, ...], list[Row]]] = {}
    for row in _judged(rows, labels or Labels(), clock):
        settings = problems.setdefault((row["problem_id"], row["gap"]), {})
        settings.setdefault(tuple(row[name] for name in _SETTING), []).append(row)
    gaps = Counter(problem for problem, _ in problems)  # times to different gaps do not compare
    lines = [
        line
        for (problem, _), settings in problems.items()
        for line in _lines(list(settings.values()), name_gap=gaps[problem] > 1)
    ]
    headings = (*_HEADINGS, "CPU seconds" if clock == "cpu" else "seconds", "× best")
    print_table(headings, lines[:_MOST_LINES], right=("workers", *headings[4:]))
    if len(lines) > _MOST_LINES:
        print(f"... and {len(lines) - _MOST_LINES:,} more lines")
    if any("*" in line[7] for line in lines):
        print("* includes a run that was restarted or lost a task")


def _judged(rows: pa.Table, labels: Labels, clock: str) -> list[Row]:
    """Return the rows with the report's verdicts: a late or contradicted run is not solved."""
    from reports.analysis.outcomes import with_outcomes

    verdicts = with_outcomes(rows.to_pandas())[["ending", "unchecked"]].to_dict("records")
    found = rows.select([*_PROBLEM, *_SETTING, *_RESULT, "algorithm_id", "cpu_seconds"]).to_pylist()
    for row in found:
        if label := labels.algorithms.get(row["algorithm_id"]):
            row["algorithm"] = label.name
        if clock == "cpu":
            row["seconds"] = row["cpu_seconds"] or 0.0
    return [row | verdict for row, verdict in zip(found, verdicts, strict=True)]


def _lines(settings: list[list[Row]], name_gap: bool) -> list[list[Any]]:
    solved = [all(row["ending"] == "optimal" for row in rows) for rows in settings]
    times = [median(row["seconds"] for row in rows) for rows in settings]
    best = min((time for time, done in zip(times, solved, strict=True) if done), default=0)
    lines: list[list[Any]] = []
    for rows, done, time in zip(settings, solved, times, strict=True):
        first = rows[0]
        lowers = [row["lower"] for row in rows if row["lower"] is not None]
        gaps = [r["upper"] - r["lower"] for r in rows if None not in (r["lower"], r["upper"])]
        unclean = any(row["restarts"] or row["lost_tasks"] for row in rows)
        unchecked = any(row["unchecked"] and row["ending"] == "optimal" for row in rows)
        lines.append(
            [
                "" if lines else _problem(first) + f" to {first['gap']:g}" * name_gap,
                Text(readable(first["algorithm"]), "bold" if done and time == best else ""),
                first["workers"],
                _statuses(rows) + " (unchecked)" * unchecked,
                f"{median(lowers):.7g}" if lowers else "",
                f"{max(median(gaps), 0):.0e}" if gaps else "",
                round(median(row["iterations"] for row in rows)),
                f"{'*' * unclean}{time:.3f}",
                f"{time / best:.1f}" if done and best else "",
            ]
        )
    return lines


def _problem(row: Row) -> str:
    extras = [row["concept"] if row["concept"] != "tmecor" else None, row["constraints"]]
    return " ".join([row["game"], f"vs {row['opponent']}", *filter(None, extras)])


def _statuses(rows: list[Row]) -> str:
    counts = Counter(row["ending"] for row in rows).most_common()
    return ", ".join(status if len(rows) == 1 else f"{n} {status}" for status, n in counts)
