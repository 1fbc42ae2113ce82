"""Draw a map twice as SVG: with the officers' patrols, and with the fugitive's escape routes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import pairwise

import numpy as np

from games.formats.street_map import StreetMap

Lottery = Sequence[tuple[float, Sequence[str]]]  # one player's paths, with their probabilities

_SIZE, _MARGIN = 520, 42  # of a panel
_OFFICERS = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#666633")
_FUGITIVE, _STREET, _INK = "#d55e00", "#c4c8cc", "#1b1f23"
_MOST_PLACES = 3000  # above which only those that someone can reach are drawn
_MOST_LAID_OUT = 300  # places without coordinates that the slower and better layout takes
_MOST_LABELS = 40


def draw(
    streets: StreetMap,
    reachable: Sequence[str],
    starts: Sequence[str],
    exits: Mapping[str, float],
    lotteries: Sequence[Lottery],
) -> str:
    """Return two figures of SVG. `starts` and `lotteries` have the fugitive's last."""
    sheet = _Sheet(streets, reachable, exits)
    *officers, fugitive = range(len(starts))
    colours = [*(_OFFICERS[seat % len(_OFFICERS)] for seat in officers), _FUGITIVE]
    names = [*(f"Officer {seat + 1}" for seat in officers), "Fugitive"]
    marks = [*(str(seat + 1) for seat in officers), "F"]
    figures = []
    for title, seats in ("Patrols", officers), ("Escape routes", [fugitive]):
        own = [each for s in seats for each in sheet.paths(lotteries[s], colours[s], names[s])]
        widest_first = (element for _, element in sorted(own, reverse=True))
        parts = [sheet.streets(), *widest_first, sheet.arrows()]
        parts += [*sheet.exits(), *sheet.starts(starts, marks, colours), *sheet.labels(starts)]
        figures.append(
            f'<figure><figcaption>{title}</figcaption><svg xmlns="http://www.w3.org/2000/svg" '
            f'viewBox="0 0 {_SIZE} {sheet.height:.0f}" role="img" aria-label="{title}" '
            f'font-family="sans-serif" text-anchor="middle">{"".join(parts)}</svg></figure>'
        )
    return "".join(figures) + (
        "<p>A line's width is the probability that the street is used, and a disc's area that the "
        "path ends there. Squares are exits, and arrows mark one-way streets. Point at a line or a "
        "disc for its probability.</p>"
    )


class _Sheet:
    """The places' points on the page, and the SVG elements that are drawn at them."""

    def __init__(
        self, streets: StreetMap, reachable: Sequence[str], exits: Mapping[str, float]
    ) -> None:
        names, near = streets.places, set(reachable)
        shown = [n for n, name in enumerate(names) if len(names) <= _MOST_PLACES or name in near]
        inside = set(shown)
        moves = sorted((a, b) for a, b in streets.moves if a != b and {a, b} <= inside)
        points = _layout(streets, shown, moves) * (1, -1)
        points -= points.min(axis=0)
        points *= (_SIZE - 2 * _MARGIN) / (points.max() or 1.0)
        self.height = points[:, 1].max() + 2 * _MARGIN
        points += (_SIZE - points[:, 0].max()) / 2, _MARGIN
        self._at = {names[n]: point for n, point in zip(shown, points, strict=True)}
        self._moves = [(names[a], names[b]) for a, b in moves]
        self._exits = {name: value for name, value in exits.items() if name in self._at}
        lengths = [np.hypot(*(self._at[a] - self._at[b])) for a, b in self._moves]
        self._unit = float(np.clip(np.median(lengths or [60.0]) / 3, 7.0, 18.0))

    def streets(self) -> str:
        """Return a line for each street."""
        pairs = sorted({tuple(sorted(move)) for move in self._moves})
        lines = "".join(f"M{_xy(self._at[one])}L{_xy(self._at[other])}" for one, other in pairs)
        return f'<path d="{lines}" stroke="{_STREET}" fill="none"/>'

    def arrows(self) -> str:
        """Return an arrow head for each one-way street."""
        heads = []
        for one, other in sorted({*self._moves} - {move[::-1] for move in self._moves}):
            start, end = self._at[one], self._at[other]
            along = (end - start) / (np.hypot(*(end - start)) or 1.0) * self._unit / 4
            back, across = (start + end) / 2 - along, along[::-1] * (0.8, -0.8)
            heads.append(f"M{_xy(back + across)}L{_xy(back + 2 * along)}L{_xy(back - across)}")
        return f'<path d="{"".join(heads)}" stroke="{_INK}" fill="none"/>'

    def paths(self, lottery: Lottery, colour: str, who: str) -> Iterator[tuple[float, str]]:
        """Yield one player's streets and last places, each after the probability that sizes it."""
        used: dict[tuple[str, ...], float] = defaultdict(float)  # by street, or by last place
        for share, path in lottery:
            streets = {tuple(sorted(move)) for move in pairwise(path) if move[0] != move[1]}
            for key in (*streets, (path[-1],)):
                used[key] += share
        for key, share in used.items():
            if len(key) == 2:
                line = f"M{_xy(self._at[key[0]])}L{_xy(self._at[key[1]])}"
                yield (
                    share,
                    (
                        f'<path d="{line}" stroke="{colour}" stroke-opacity=".7" '
                        f'stroke-linecap="round" stroke-width="{max(share * self._unit, 0.4):.2f}">'
                        f"{_tip(f'{who} uses {key[0]} – {key[1]}: {share:.1%}')}</path>"
                    ),
                )
            else:
                tip = _tip(f"{who} ends at {key[0]}: {share:.1%}")
                yield share, self._disc(key[0], 1.2 * self._unit * share**0.5, colour, tip, 0.7)

    def exits(self) -> Iterator[str]:
        """Yield a square for each exit."""
        side = 1.1 * self._unit
        for name, value in self._exits.items():
            x, y = self._at[name] - side / 2
            yield (
                f'<rect x="{x:.1f}" y="{y:.1f}" width="{side:.1f}" height="{side:.1f}" fill="none" '
                f'stroke="{_INK}">{_tip(f"Exit {name}, worth {value:g}")}</rect>'
            )

    def starts(
        self, starts: Sequence[str], marks: Sequence[str], colours: Sequence[str]
    ) -> Iterator[str]:
        """Yield a marked disc for each place at which someone starts."""
        for place in dict.fromkeys(starts):
            text = ",".join(m for m, start in zip(marks, starts, strict=True) if start == place)
            tip, colour = _tip(f"Start of {text}: {place}"), colours[starts.index(place)]
            yield self._disc(place, 9, "white", tip, 1.0, colour)
            yield self._text(place, 4, text, 'font-size="11" font-weight="bold"')

    def labels(self, starts: Sequence[str]) -> Iterator[str]:
        """Yield the names of all places if they are few, or else of the starts and exits."""
        choices = [*self._at], [*starts, *self._exits], starts
        priced = set(self._exits.values()) != {1.0}
        style = 'font-size="11" stroke="white" stroke-width="3" paint-order="stroke"'
        for name in dict.fromkeys(next((c for c in choices if len(c) <= _MOST_LABELS), starts)):
            worth = f" ({self._exits[name]:g})" if priced and name in self._exits else ""
            short = name if len(name) <= 14 else name[:13] + "…"
            yield self._text(name, -max(13, 0.55 * self._unit + 5), short + worth, style)

    def _disc(
        self, place: str, radius: float, fill: str, tip: str, opacity: float, edge: str = "none"
    ) -> str:
        x, y = self._at[place]
        return (
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" fill="{fill}" stroke="{edge}" '
            f'stroke-width="2" fill-opacity="{opacity}">{tip}</circle>'
        )

    def _text(self, place: str, down: float, text: str, style: str) -> str:
        x, y = self._at[place]
        at = f'x="{x:.1f}" y="{y + down:.1f}"'
        return f'<text {at} fill="{_INK}" pointer-events="none" {style}>{escape(text)}</text>'


def _layout(streets: StreetMap, shown: list[int], moves: list[tuple[int, int]]) -> np.ndarray:
    """Return the points [shown, 2] of these places: the map's own, or else NetworkX's."""
    if streets.positions:
        points = np.array(streets.positions, np.float64)[shown]
        in_degrees = (np.abs(points) <= (180, 90)).all() and np.ptp(points, axis=0).max() < 1
        # Within a town, a degree of longitude is shorter than one of latitude by this factor.
        return points * (np.cos(np.radians(points[:, 1].mean())), 1) if in_degrees else points
    import networkx

    graph = networkx.Graph(moves)
    graph.add_nodes_from(shown)
    if len(shown) <= _MOST_LAID_OUT and networkx.is_connected(graph):
        found = networkx.kamada_kawai_layout(graph)
    else:
        found = networkx.spring_layout(graph, seed=0)
    return np.array([found[place] for place in shown])


def _xy(point: np.ndarray) -> str:
    return f"{point[0]:.1f} {point[1]:.1f}"


def _tip(text: str) -> str:
    return f"<title>{escape(text)}</title>"
