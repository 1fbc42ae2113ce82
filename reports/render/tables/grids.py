"""Tables with a row for each game and a column for each algorithm, as the papers print."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import pandas as pd

from reports import formatting
from reports.analysis.medians import summarise
from reports.analysis.results import Results
from reports.analysis.statistics import RESOLUTION, time_to_gap
from reports.render.tables.data import Cell
from reports.render.tables.table import Table

_UNSOLVED_LABELS = {
    "memory_limit": ("OOM", "out of memory"),
    "iteration_limit": ("stopped", "ended with the gap open"),
    "infeasible": ("infeasible", "the constraints cannot all hold"),
    "unsupported": ("n/a", "does not apply to the game"),
    "error": ("error", "crashed or failed its recheck"),
    "contradicted": ("refuted", "another run's confirmed bound contradicts its own"),
}


def value_cell(lower: float, upper: float, disputed: bool = False) -> Cell:
    """Return the cell for a game's value: one number if the bounds meet, else the bounds."""
    low, high = (None if math.isnan(bound) else float(bound) for bound in (lower, upper))
    if disputed:
        return Cell("disputed", tone="bad", low=low, high=high)
    text = formatting.value(lower, upper)
    exact = text[:1] not in "[≥≤"
    return Cell(text, float(lower + upper) / 2 if exact else None, low=low, high=high)


def unsolved_label(ending: str, time_limit: float) -> str:
    """Return what a table shows in place of an unsolved run's time, such as `> 60` or `OOM`."""
    if ending != "time_limit":
        return _UNSOLVED_LABELS.get(ending, ("?",))[0]
    return "time-out" if math.isnan(time_limit) else f"> {formatting.limit_text(time_limit)}"


class Grids:
    """Builds the tables of cases against `contenders`.

    The problems in `disputed` have contradictory bounds, so their value is not shown.
    """

    def __init__(self, results: Results, contenders: list[str], disputed: Collection[str]) -> None:
        self._results = results
        self._contenders = contenders
        bounds = results.values[["lower", "upper"]]
        values = {p: value_cell(low, high, p in disputed) for p, low, high in bounds.itertuples()}
        cases = results.ranked.drop_duplicates("case")
        self._values = dict(zip(cases["case"], cases["problem"].map(values.get), strict=True))

    def tables(self, gaps: Sequence[float]) -> Iterator[Table]:
        """Yield the tables of time, iterations and support, and of the time to each of `gaps`."""
        runs = self._results.ranked
        if runs.empty:
            return
        seconds = runs["time"].where(runs["solved"])
        yield self._grid(
            "times", "Time", "Seconds to reach the gap", seconds, formatting.three_digits
        )
        for column, title, what in (
            ("iterations", "Iterations", "Iterations to reach the gap"),
            ("support", "Support", "Joint plans in the team's lottery"),
        ):
            if (numbers := runs[column].where(runs["solved"])).notna().any():
                yield self._grid(column, title, what, numbers.astype(float), formatting.whole)
        for gap in gaps:
            tried = runs[runs["gap"] <= gap]  # a run that asked for less did not fail to reach it
            reached = time_to_gap(self._results.steps, gap).reindex(tried.index).fillna(seconds)
            invalid = (tried["recheck"] == "failed") | (tried["ending"] == "contradicted")
            reached = reached.mask(invalid | (reached > tried["limit"])).clip(lower=RESOLUTION)
            if reached.notna().any():
                name = formatting.short(gap)
                what = f"Seconds until upper minus lower was first at most {name}"
                yield self._grid(
                    f"gap-{name}", f"Gap {name}", what, reached, formatting.three_digits
                )

    def _grid(
        self, name: str, title: str, what: str, numbers: pd.Series, show: Callable[[float], str]
    ) -> Table:
        """Build one table. `numbers` has an entry for each run that tried, missing if it failed."""
        runs = self._results.runs.loc[numbers.index]
        cells = summarise(runs, ["case", "contender"], numbers)
        cells["best"] = cells["median"] == cells.groupby("case")["median"].transform("min")
        cells["best"] &= cells.groupby("case")["runs"].transform("size") > 1
        timed = show is formatting.three_digits
        marks = {
            cell.Index: unsolved_label(cell.ending, cell.limit if timed else math.nan)
            for cell in cells[cells["median"].isna()].itertuples()
        }
        ranked = runs[numbers.notna() & runs.index.isin(self._results.marks.runs.index)]
        unchecked = set(zip(ranked["case"], ranked["contender"], strict=True))
        found = {
            cell.Index: _cell(cell, show, marks.get(cell.Index, "")).marked(cell.Index in unchecked)
            for cell in cells.itertuples()
        }
        present, blank = set(runs["contender"]), Cell()
        columns = [contender for contender in self._contenders if contender in present]
        rows = [
            [Cell(case), self._values[case], *(found.get((case, c), blank) for c in columns)]
            for case in runs["case"].unique()
        ]
        caption = _caption(what, cells["runs"].max() > 1, set(marks.values()))
        caption = self._results.marks.caption(caption, bool(unchecked))
        return Table(name, title, caption, ["Game", "Value", *columns], rows)


def _cell(cell: Any, show: Callable[[float], str], mark: str) -> Cell:
    failed = f"{cell.failed} failed" * (0 < cell.failed < cell.runs)
    if not cell.reached:
        return Cell(mark, note=failed, tone="bad" if mark in ("error", "refuted") else "muted")
    notes = [f"{show(cell.low)}–{show(cell.high)}"] if cell.low < cell.high else []
    if cell.reached < cell.runs:
        notes.append(f"{cell.reached} of {cell.runs} solved")
    notes += [failed] if failed else []
    if math.isnan(cell.median):
        return Cell(mark, None, ", ".join(notes), "muted", cell.low, cell.high)
    tone: Any = "best" if cell.best else "plain"
    return Cell(show(cell.median), cell.median, ", ".join(notes), tone, cell.low, cell.high)


def _caption(what: str, seeded: bool, marks: set[str]) -> str:
    caption = what + (": the median over seeds, with the range" if seeded else "")
    key = [f"{mark}: {meaning}" for mark, meaning in _UNSOLVED_LABELS.values() if mark in marks]
    if any(mark.startswith(">") for mark in marks):
        key.insert(0, "> t: stopped at its time limit, after t seconds")
    return f"{caption}. The least in each row is bold." + (f" {'; '.join(key)}." if key else "")
