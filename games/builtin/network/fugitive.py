"""The fugitive's best routes against a lottery over patrols."""

import numpy as np

from games.arrays import Floats, Longs
from games.builtin.network.board import Board
from games.builtin.network.paths import PathSearch

_WIDTH = 8  # labels at a node, in the quick search
_PER_EXIT = 2  # routes returned
_ROUTES = 16  # returned in all


def best_routes(
    board: Board, worth: Floats, patrols: Longs, probabilities: Floats, deadline: float | None
) -> tuple[Longs, float]:
    """Return good routes [routes, times], and an expected gain that no route exceeds.

    Each exit is searched apart, since the patrols that guard it are then known to be met early.

    Args:
        board: The board, whose last player is the fugitive.
        worth: The value of each place as an exit, or NaN if it is not one.
        patrols: The police's plans [plans, officers, times].
        probabilities: The probability of each of them.
        deadline: Until when to try to prove the best route, or None for the quick search alone.
    """
    hits, reach, total = board.hits(patrols), board.reach(-1), probabilities.sum()
    inside = reach & np.isnan(worth)
    gains: list[tuple[float, Longs]] = []
    bounds = {}

    def search(place: int) -> PathSearch:
        ends = reach & (np.arange(board.places) == place)
        return PathSearch(board, hits, probabilities, inside | ends, ends, -1)

    for place in np.flatnonzero((worth > 0) & reach[-1]).tolist():
        found = search(place).run(_WIDTH, most=_PER_EXIT)
        gains += zip(worth[place] * (total + found.scores), found.places, strict=True)
        bounds[place] = worth[place] * (total + found.bound)
    for place in sorted(bounds, key=bounds.__getitem__, reverse=True):
        best = max((gain for gain, _ in gains), default=0.0)
        if deadline is not None and bounds[place] > best:
            found = search(place).best(4 * _WIDTH, best / worth[place] - total, _PER_EXIT, deadline)
            gains += zip(worth[place] * (total + found.scores), found.places, strict=True)
            bounds[place] = min(bounds[place], worth[place] * (total + found.bound))
    gains.sort(key=lambda pair: -pair[0])
    routes = np.array([route for _, route in gains[:_ROUTES]], np.int64).reshape(-1, board.times)
    return routes, max([0.0, *bounds.values()])
