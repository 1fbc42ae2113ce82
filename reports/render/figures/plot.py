"""What a figure holds, in no format."""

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
    colour: str
    dash: tuple[float, ...] = ()  # lengths on and off, in line widths
    marker: str = "circle"


GUIDE, FAINT_GUIDE = Pen("#8a8f98", _DASHES[1]), Pen("#8a8f98", _DASHES[2])


def pen(hue: int, variant: int = 0) -> Pen:
    variant += hue // len(_COLOURS)
    dash, marker = _DASHES[variant % len(_DASHES)], _MARKERS[(hue + variant) % len(_MARKERS)]
    return Pen(_COLOURS[hue % len(_COLOURS)], dash, marker)


def pens(board: pd.DataFrame) -> dict[str, Pen]:
    """By contender, best first. An algorithm has a colour; its workers and sweep, a dash."""
    endings = [name.removeprefix(method) for name, method in board["method"].items()]
    hues, variants = pd.factorize(board["method"])[0], pd.factorize(pd.Series(endings))[0]
    return dict(zip(board.index, map(pen, hues, variants), strict=True))


class Series(NamedTuple):
    """`steps` hold each y until the next x, `bars` stack along x, and a `guide` has no markers.

    `spread` is each point's low and high: along x if the y axis has categories, else along y.
    """

    label: str
    pen: Pen
    mark: Literal["line", "points", "steps", "bars", "guide"]
    x: ArrayLike
    y: ArrayLike
    spread: tuple[ArrayLike, ArrayLike] | None = None


class Axis(NamedTuple):
    label: str
    log: bool = False
    limits: tuple[float, float] | None = None
    ticks: tuple[float, ...] = ()  # by default, chosen to fit
    categories: tuple[str, ...] = ()  # at 0, 1, ..., from the top


@dataclass(frozen=True, repr=False, eq=False)
class Plot:
    """All of its text is plain. Figures of one `kind` differ in their `subject`, such as a game."""

    kind: str
    title: str
    caption: str
    x: Axis
    y: Axis
    series: list[Series]
    subject: str = ""
