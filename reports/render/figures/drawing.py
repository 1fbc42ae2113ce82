"""Draw figures with Matplotlib for print: one column wide, with embedded fonts and no caption."""

import math
import os
import textwrap
import warnings
from typing import IO, Any

import matplotlib as mpl
import matplotlib.figure
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from reports.formatting import short
from reports.render.figures.plot import Axis, Plot, Series

_WIDTH, _HEIGHT, _LINE = 3.4, 2.3, 0.15  # inches
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v"}
_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 7,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "teamgames",
    "text.parse_math": False,  # a user's dollar signs are text
    "text.usetex": False,
}


def draw(figure: Plot) -> matplotlib.figure.Figure:
    """Draw `figure` as a new Matplotlib figure."""
    with mpl.rc_context(_STYLE):
        height = max(_HEIGHT, 0.6 + 1.3 * _LINE * len(figure.y.categories))
        drawn = matplotlib.figure.Figure((_WIDTH, min(height, 100)))
        axes = drawn.subplots()
        stacked = np.zeros(len(figure.y.categories))
        handles = [_plot(axes, series, stacked) for series in figure.series]
        _scale(axes, "x", figure.x)
        _scale(axes, "y", figure.y)
        axes.grid(axis="x" if figure.y.categories else "both")
        axes.set_title(textwrap.fill(figure.subject, 55))
        labels = [textwrap.fill(series.label, 60) for series in figure.series]
        axes.legend(
            handles,
            labels,
            ncols=max(1, min(4, 62 // (max(map(len, labels)) + 7))),
            loc="upper center",
            bbox_to_anchor=(0.5, -0.42 / (0.77 * drawn.get_figheight())),
            frameon=False,
            columnspacing=1.2,
        )
    return drawn


def save(figure: Plot, file: str | os.PathLike[str] | IO[bytes], kind: str | None = None) -> None:
    """Draw `figure` into `file`, in the format `kind` or else that of the file's suffix."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # drawn as a box
        draw(figure).savefig(file, format=kind, bbox_inches="tight", pad_inches=0.03, dpi=200)


def _plot(axes: Axes, series: Series, stacked: np.ndarray) -> Artist:
    """Draw one series, and return its handle for the legend.

    `stacked` has the bars' ends so far, and is empty unless the y axis has categories.
    """
    x, y, pen = np.asarray(series.x, float), np.asarray(series.y, float), series.pen
    if series.mark == "bars":
        bars = axes.barh(y, x, 0.7, stacked.copy(), color=pen.colour)
        stacked += x
        return bars[0]
    if series.spread:
        lines = axes.hlines if len(stacked) else axes.vlines
        lines(y if len(stacked) else x, *series.spread, colors=pen.colour, linewidth=0.7)
    return axes.plot(
        x,
        y,
        color=pen.colour,
        linestyle="none" if series.mark == "points" else (0, pen.dash) if pen.dash else "-",
        marker=_MARKERS[pen.marker] if series.mark in ("line", "points") else "",
        drawstyle="steps-post" if series.mark == "steps" else "default",
    )[0]


def _scale(axes: Axes, which: str, axis: Axis) -> None:
    axes.set(**{f"{which}label": axis.label, f"{which}scale": "log" if axis.log else "linear"})
    own = axes.xaxis if which == "x" else axes.yaxis
    if axis.limits:
        axes.set(**{f"{which}lim": axis.limits})
    if axis.log:
        low, high = own.get_view_interval()
        steps = (1.0,) if math.log10(high / low) > 2 else (1.0, 2.0, 5.0)
        own.set_major_locator(ticker.LogLocator(subs=steps, numticks=8 if len(steps) == 1 else 20))
        own.set_major_formatter(
            lambda tick, _: f"{tick:,.0f}" if 1e3 <= tick < 1e7 else short(tick)
        )
        own.set_minor_formatter(ticker.NullFormatter())
    if axis.ticks:
        own.set_ticks(axis.ticks)
    if axis.categories:
        own.set_ticks(range(len(axis.categories)), [textwrap.fill(c, 40) for c in axis.categories])
        axes.set_ylim(len(axis.categories) - 0.5, -0.5)
