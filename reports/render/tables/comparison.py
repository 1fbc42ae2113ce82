"""The table of later sweeps against their baseline."""

import math
from typing import Any

import pandas as pd

from reports.analysis.changes import slowdown
from reports.analysis.intervals import Interval, ratio_of_medians
from reports.analysis.unchecked import UncheckedRuns
from reports.formatting import ratio_text, three_digits
from reports.render.tables.data import Cell, Tone, interval_cell, with_intervals
from reports.render.tables.grids import unsolved_label
from reports.render.tables.table import Table


def comparison(pairs: pd.DataFrame, marks: UncheckedRuns) -> Table | None:
    """Tabulate the ratio of each later sweep's times to those of its baseline."""
    if pairs.empty:
        return None
    versus = pairs["sweep"] + " / " + pairs["baseline"]
    alone = versus.nunique() == 1
    pairs = pairs.assign(column=pairs["setting"] + ("" if alone else " (" + versus + ")"))
    columns = sorted(pairs["column"].unique())
    unchecked = marks.solved("case", "setting", "sweep")
    cells = {
        (pair.case, pair.column): _change(pair).marked(
            any((pair.case, pair.setting, s) in unchecked for s in (pair.baseline, pair.sweep))
        )
        for pair in pairs.itertuples()
    }
    rows = [
        [Cell(case), *(cells.get((case, column), Cell()) for column in columns)]
        for case in pairs["case"].unique()
    ]
    means = (_ratio(slowdown(pairs[pairs["column"] == column])) for column in columns)
    rows.append([Cell("Geometric mean"), *means])
    caption = (
        f"Ratio of median times{f', {versus.iloc[0]}' if alone else ''}: below 1 is faster. Where "
        "one sweep timed out its limit gives a bound, which the mean leaves out. Any other failure "
        "gives none."
    )
    caption = with_intervals(caption, (c for row in rows for c in row if c.number is not None))
    caption = marks.caption(caption, any(cell.unchecked for cell in cells.values()))
    ratios = tuple(range(1, len(columns) + 1))
    return Table("comparison", "Before and after", caption, ["Game", *columns], rows, (0,), ratios)


def _change(pair: Any) -> Cell:
    before, after = pair.median_before, pair.median_after
    if math.isnan(before) and math.isnan(after):
        return Cell("unsolved", tone="muted")
    if math.isnan(before):
        if pair.ending_before == "time_limit" and (bound := after / pair.limit_before) > 0:
            return Cell(f"< {ratio_text(bound)}", note="newly solved", tone="good", high=bound)
        was = unsolved_label(pair.ending_before, math.nan)
        return Cell("newly solved", note=f"was {was}", tone="good")
    if math.isnan(after):
        if pair.ending_after == "time_limit" and (bound := pair.limit_after / before) > 0:
            return Cell(f"> {ratio_text(bound)}", note="no longer solved", tone="bad", low=bound)
        return Cell(
            unsolved_label(pair.ending_after, math.nan), note="no longer solved", tone="bad"
        )
    ratio = ratio_of_medians([(pair.times_after, pair.times_before)])
    return _ratio(ratio).noted(f"{three_digits(before)} to {three_digits(after)} s")


def _ratio(ratio: Interval) -> Cell:
    """Return the cell of a ratio, which is coloured only if its interval leaves out 1."""
    tone: Tone = "bad" if ratio.low > 1 else "good" if ratio.high < 1 else "plain"
    return interval_cell(ratio, ratio_text, tone)
