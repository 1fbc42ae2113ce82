"""The report as one HTML file."""

import json
import math
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from reports.analysis.caveats import Caveat, environment
from reports.analysis.results import Results
from reports.analysis.verdicts import Conclusion
from reports.formatting import count, listed, short
from reports.render.figures.figure import Figure
from reports.render.figures.plot import Pen, Series
from reports.render.tables import html
from reports.render.tables.table import Table

# The tables that are not under tabs.
_UNTABBED = ("race", "tests", "leaderboard", "comparison", "published-values", "published-times")


def render(
    title: str,
    results: Results,
    conclusions: list[Conclusion],
    caveats: list[Caveat],
    tables: Mapping[str, Table],
    figures: Iterable[Figure],
    pens: Mapping[str, Pen],
) -> str:
    """Return the whole page as HTML, with its style, scripts and data inline."""
    kinds: dict[str, list[Figure]] = {}
    for figure in figures:
        kinds.setdefault(figure.kind, []).append(figure)
    runs = results.runs
    tried = runs[~runs["trial"]]
    sizes = [
        count(len(tried), "run")
        + f" and {len(runs) - len(tried):,} in trials" * (len(tried) < len(runs)),
        count(tried["problem"].nunique(), "problem"),
        count(tried["method"].nunique(), "algorithm"),
    ]
    return (
        _templates()
        .get_template("page.html")
        .render(
            title=title,
            sizes=sizes,
            finished=f"{runs['finished'].max():%Y-%m-%d %H:%M} UTC",
            conclusions=conclusions,
            caveats=caveats,
            tables=tables,
            tabbed=[table for name, table in tables.items() if name not in _UNTABBED],
            bars=_bars(tables.get("leaderboard"), pens),
            kinds=kinds,
            facts=_facts(results),
            style=_source(__name__, "page.css"),
            script=_source(__name__, "page.js"),
            plotly=_source("plotly", "package_data/plotly.min.js") if kinds else "",
        )
    )


@cache
def _templates() -> jinja2.Environment:
    templates = html.environment("page")
    templates.filters.update(plot=_plot, files=_files)
    return templates


def _source(package: str, name: str) -> Markup:
    return Markup((files(package) / name).read_text(encoding="utf-8"))


def _bars(board: Table | None, pens: Mapping[str, Pen]) -> list[tuple[str, float]]:
    """Return each contender's colour, and its ratio as a percentage of the largest."""
    ratios = [row[-1].number or 0.0 for row in board.rows] if board else []
    most = max(ratios, default=0.0) or 1.0
    return [(p.colour, 100 * ratio / most) for p, ratio in zip(pens.values(), ratios, strict=True)]


def _facts(results: Results) -> dict[str, str]:
    runs = results.runs[~results.runs["trial"]]

    def settings(column: str, unit: str = "") -> list[str]:
        found = np.unique(runs[column].to_numpy(float))
        return ["none" if math.isnan(number) else short(number) + unit for number in found]

    facts = {
        "Results": results.sweeps,
        "Clock": ["CPU time" if results.clock == "cpu" else "wall time"],
        "Gap": settings("gap"),
        "Time limit": settings("time_limit", " s"),
        "Memory limit": settings("memory_limit_mb", " MB"),
        "Workers": settings("workers"),
        "Seeds": [str(seed) for seed in np.unique(runs["seed"])],
        "Hosts": list(runs["host"].dropna().unique()),
        **environment(runs),
    }
    return {name: listed(found, separator=", ") for name, found in facts.items() if found}


def _plot(figure: Figure) -> Markup:
    """Return the figure as JSON."""
    fields = {
        "caption": figure.caption,
        "x": figure.x._asdict(),
        "y": figure.y._asdict(),
        "series": [_series(series, figure.y.log) for series in figure.series],
    }
    return _json(fields)


def _files(table: Table) -> Markup:
    """Return the table's text in each format that can be downloaded, by the file's suffix."""
    return _json({"csv": table.csv(), "tex": table.latex(), "md": table.markdown()})


def _json(fields: Mapping[str, Any]) -> Markup:
    """Return JSON that is escaped so that it cannot end its script element."""
    return Markup(json.dumps(fields, separators=(",", ":")).replace("<", "\\u003c"))


def _series(series: Series, log: bool) -> dict[str, Any]:
    return {
        "label": series.label,
        "mark": series.mark,
        **series.pen._asdict(),
        "x": _numbers(series.x, 6),
        "y": _numbers(series.y, 4 if log else 8),
        "spread": series.spread and [_numbers(end, 8) for end in series.spread],
    }


def _numbers(numbers: ArrayLike, digits: int) -> str:
    """Round numbers and join them in one string, which is faster than JSON and allows NaN."""
    found = np.asarray(numbers, float).tolist()
    return " ".join([f"%.{digits}g"] * len(found)) % tuple(found)
