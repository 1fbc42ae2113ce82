"""The data of a figure, independent of the library that draws it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd
from numpy.typing import ArrayLike

# The first six are Okabe and Ito's, which the colour-blind can tell apart.
_COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
    "#56b4e9", "#8a5fd0", "#999933", "#aa4466", "#8c6d46",
)  # fmt: skip
_DASHES = ((), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5))
_MARKERS = ("circle", "square", "diamond", "triangle-up", "triangle-down")


class Pen(NamedTuple):
    """The colour, dash pattern and marker of a series."""

    colour: str
    dash: tuple[float, ...] = ()  # lengths on and off, in line widths
    marker: str = "circle"


GUIDE, FAINT_GUIDE = Pen("#8a8f98", _DASHES[1]), Pen("#8a8f98", _DASHES[2])


def pen(hue: int, variant: int = 0) -> Pen:
    """Return the pen with colour number `hue` and dash pattern number `variant`."""
    variant += hue // len(_COLOURS)
    dash, marker = _DASHES[variant % len(_DASHES)], _MARKERS[(hue + variant) % len(_MARKERS)]
    return Pen(_COLOURS[hue % len(_COLOURS)], dash, marker)


def pens(board: pd.DataFrame) -> dict[str, Pen]:
    """Give each contender of the leaderboard a pen, best first.

    The colour shows the algorithm, and the dash pattern its workers and sweep.
    """
    endings = [name.removeprefix(method) for name, method in board["method"].items()]
    hues, variants = pd.factorize(board["method"])[0], pd.factorize(pd.Series(endings))[0]
    return dict(zip(board.index, map(pen, hues, variants), strict=True))


class Series(NamedTuple):
    """One labelled curve, set of points or set of bars.

    The mark `steps` holds each y until the next x, `bars` stack along x, and a `guide` is a line
    without markers. `spread` is each point's low and high: along x if the y axis has categories,
    and otherwise along y.
    """

    label: str
    pen: Pen
    mark: Literal["line", "points", "steps", "bars", "guide"]
    x: ArrayLike
    y: ArrayLike
    spread: tuple[ArrayLike, ArrayLike] | None = None


class Axis(NamedTuple):
    """The label, scale and ticks of one axis."""

    label: str
    log: bool = False
    limits: tuple[float, float] | None = None
    ticks: tuple[float, ...] = ()  # by default, chosen to fit
    categories: tuple[str, ...] = ()  # at 0, 1, ..., from the top


@dataclass(frozen=True, repr=False, eq=False)
class Plot:
    """A figure's axes, series and text, which is plain and not yet escaped for any format.

    Figures of one `kind` differ in their `subject`, such as a game.
    """

    kind: str
    title: str
    caption: str
    x: Axis
    y: Axis
    series: list[Series]
    subject: str = ""
