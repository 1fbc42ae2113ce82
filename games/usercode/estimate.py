"""Estimate a game's size from random playouts (Knuth 1975), and refuse one that is too large."""

import random
import statistics
from itertools import chain
from typing import NamedTuple

from games.errors import InputError
from games.limits import HOW_TO_RAISE
from games.model import LEAF
from games.usercode.protocol import State, StateReader

_GROUPS, _PLAYS = 9, 20  # a median of the groups' means, so one rare playout cannot inflate it
_MORE_PLAYS = 200  # in each group, where the first estimate is not far over the limit
_SURELY_OVER = 1.1  # times the limit, if every group says so
_FAR_OVER = 2.0  # and if the median does
_COUNTED = 1e6  # times the limit, at which a playout stops


class Estimate(NamedTuple):
    """The estimated size of a tree."""

    leaves: float
    widths: list[float]  # the nodes at each depth

    @property
    def shown(self) -> str:
        """The leaves, to two digits."""
        rounded = float(f"{self.leaves:.2g}")
        return f"{rounded:,.0f}" if rounded < 1e15 else f"{rounded:.0e}"


def estimate_size(reader: StateReader, root: State, max_leaves: int) -> Estimate:
    """Return the estimate, or raise an `InputError` if the game is clearly over `max_leaves`."""
    rng, enough = random.Random(0), _COUNTED * max_leaves

    def playout() -> list[float]:
        state, widths, reader.path = root, [1.0], []
        # No payoffs are asked for: OpenSpiel's add_noise draws them in the order of asking.
        while widths[-1] < enough and reader.actor(state) != LEAF:
            actions = reader.ask(state)[1]
            state = reader.after(state, rng.choice(actions), len(reader.path))
            widths.append(widths[-1] * len(actions))
        return widths

    for plays in _PLAYS, _MORE_PLAYS:
        groups = [[playout() for _ in range(plays)] for _ in range(_GROUPS)]
        means = [statistics.fmean(widths[-1] for widths in group) for group in groups]
        if not max_leaves < (leaves := statistics.median(means)) <= _FAR_OVER * max_leaves:
            break
    playouts = list(chain.from_iterable(groups))
    widths = [0.0] * max(map(len, playouts))
    for depth, width in chain.from_iterable(map(enumerate, playouts)):
        widths[depth] += width / len(playouts)
    estimate = Estimate(leaves, widths)
    if leaves > _FAR_OVER * max_leaves or min(means) > _SURELY_OVER * max_leaves:
        bound = "more than" if any(own[-1] >= enough for own in playouts) else "about"
        raise too_large(reader.name, f"{bound} {estimate.shown} leaves", max_leaves)
    return estimate


def too_large(name: str, size: str, max_leaves: int) -> InputError:
    """Return the refusal of a game of `size`, which names the routes that list no leaves."""
    return InputError(
        f"{name} is too large to enumerate: it has {size}, against a limit of {max_leaves:,} "
        f"leaves ({HOW_TO_RAISE}). Two routes need no tree: if each seat chooses once, give a "
        "payoff array (docs/your-own-game.md); if each follows a plan without seeing the others, "
        "give the lists of plans, or oracles (docs/oracle-games.md)"
    )
