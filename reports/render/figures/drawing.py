"""Draw figures with Matplotlib for print: one column wide, with embedded fonts and no caption."""

import math
import os
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import matplotlib as mpl
import matplotlib.figure
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from reports.formatting import short
from reports.render.figures.plot import Axis, Plot, Series

_WIDTH, _HEIGHT, _LINE = 3.4, 2.3, 0.15  # inches
_UNDER_AXES = 0.38  # inches, for the ticks and the label above the legend
_LABEL_LETTERS = 26  # in a line of a category's name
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
    with _styled():
        lines = max((len(textwrap.wrap(c, _LABEL_LETTERS)) for c in figure.y.categories), default=0)
        rows = 0.6 + (lines + 0.3) * _LINE * len(figure.y.categories)
        height = max(_HEIGHT / 2, rows) if lines else _HEIGHT
        drawn = matplotlib.figure.Figure((_WIDTH, min(height, 100)), layout="constrained")
        axes = drawn.subplots()
        stacked = np.zeros(len(figure.y.categories))
        handles = [_plot(axes, series, stacked) for series in figure.series]
        _scale(axes, "x", figure.x)
        _scale(axes, "y", figure.y)
        axes.grid(axis="x" if figure.y.categories else "both")
        axes.set_title(textwrap.fill(figure.subject, 34 if figure.y.categories else 45))
        labels = [textwrap.fill(series.label, 50) for series in figure.series]
        # Centred on the figure, since long labels may push the axes aside.
        below = axes.transAxes + ScaledTranslation(0, -_UNDER_AXES, drawn.dpi_scale_trans)
        legend = axes.legend(
            handles,
            labels,
            ncols=max(1, min(4, 58 // (max(map(len, labels)) + 7))),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=blended_transform_factory(drawn.transFigure, below),
            frameon=False,
            columnspacing=1.2,
        )
        drawn.set_figheight(drawn.get_figheight() + legend.get_window_extent().height / drawn.dpi)
    return drawn


def save(figure: Plot, file: str | os.PathLike[str] | IO[bytes], kind: str | None = None) -> None:
    """Draw `figure` into `file`, in the format `kind` or else that of the file's suffix."""
    with _styled():
        draw(figure).savefig(file, format=kind, bbox_inches="tight", pad_inches=0.03, dpi=200)


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # drawn as a box
        yield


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
        if high / low < 4:  # too narrow to hold several of those
            own.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        own.set_major_formatter(
            lambda tick, _: f"{tick:,.0f}" if 1e3 <= tick < 1e7 else short(tick)
        )
        own.set_minor_formatter(ticker.NullFormatter())
    if axis.ticks:
        own.set_ticks(axis.ticks)
    if axis.categories:
        own.set_ticks(
            range(len(axis.categories)), [textwrap.fill(c, _LABEL_LETTERS) for c in axis.categories]
        )
        axes.set_ylim(len(axis.categories) - 0.5, -0.5)
