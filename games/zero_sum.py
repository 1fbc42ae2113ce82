"""Check that a game is strictly competitive: one side gains exactly when the other loses."""

from collections.abc import Sequence

import numpy as np

from games.array_game import ArrayGame
from games.arrays import Floats
from games.errors import InputError
from games.model import CHANCE, LEAF, Game

_PRINTING_ERROR = 2e-9  # the relative error of payoffs that were written to ten digits
_SUMMING_ERROR = 1e-13  # and of payoffs that were added up in floating point
_SAMPLE = 10_000
_MOVES_SHOWN = 8


def check_zero_sum(game: Game, team: Sequence[int]) -> None:
    """Raise `InputError` unless the opponents' payoff is decreasing and affine in `team`'s.

    Zero-sum and constant-sum games are the case of slope -1. `team` counts players from 0.
    """
    if isinstance(game, ArrayGame) and game.is_total:
        return
    sample = game.payoffs[:, :: 1 + game.leaves // _SAMPLE]
    if np.ptp(game.payoffs.sum(axis=0)) <= game.rounding + _SUMMING_ERROR * _typical(
        np.abs(sample)
    ):
        return
    others = [player for player in range(len(game.players)) if player not in team]
    ours, theirs = game.payoffs[list(team)], game.payoffs[others]
    if leaves := counterexample(ours, theirs):
        shown = "".join(
            f"\n  {describe_leaf(game, leaf)}: the team gets {ours[:, leaf].sum():.12g}, "
            f"the opponent {theirs[:, leaf].sum():.12g}"
            for leaf in sorted(set(leaves))
        )
        seats = ",".join(map(str, game.seats_of(others)))
        raise InputError(
            f"{game.name} is not zero-sum with opponent {seats}: the sides must be strictly "
            "opposed, so the opponent's payoff must be a decreasing affine function of the "
            f"team's. These leaves break that:{shown}"
        )


def counterexample(ours: Floats, theirs: Floats) -> list[int]:
    """Return leaves that no decreasing affine function fits, or none if one fits them all.

    `ours` and `theirs` are each side's payoffs [members, leaves].
    """
    our_size, their_size = np.abs(ours).sum(axis=0), np.abs(theirs).sum(axis=0)
    # Measuring from the smallest payoffs keeps a huge one from hiding errors in the rest.
    anchor = int(np.argmin(our_size + their_size))
    gain = ours.sum(axis=0) - ours[:, anchor].sum()
    loss = theirs[:, anchor].sum() - theirs.sum(axis=0)
    gain_error, loss_error = _error(gain, our_size), _error(loss, their_size)
    moves, they_move = np.abs(gain) > gain_error, np.abs(loss) > loss_error
    if not moves.any():
        return [anchor, int(np.argmax(they_move))] if they_move.any() else []
    far = int(np.argmax(np.abs(gain) * moves))
    slope = loss[far] / gain[far]
    if slope <= 0 or not they_move[far]:
        return [anchor, far]
    excess = np.abs(loss - slope * gain) - (loss_error + slope * gain_error)
    return [anchor, far, int(np.argmax(excess))] if excess.max() > 0 else []


def _error(change: Floats, size: Floats) -> Floats:
    """Bound the rounding error of each `change`, which was computed from payoffs of `size`."""
    spread = np.abs(change)
    return _PRINTING_ERROR * (spread + _typical(spread)) + _SUMMING_ERROR * (size + _typical(size))


def _typical(sizes: Floats) -> float:
    """Return the lower quartile of the positive `sizes`, or 0 if there are none."""
    positive = sizes[sizes > 0]
    return float(np.quantile(positive, 0.25, method="lower")) if positive.size else 0.0


def describe_leaf(game: Game, leaf: int) -> str:
    """Describe a leaf by its number and the last moves that lead to it."""
    if isinstance(game, ArrayGame):
        chosen = zip(game.players, np.unravel_index(leaf, game.shape), strict=True)
        return f"leaf {leaf + 1} ({', '.join(p.action_labels[0][int(a)] for p, a in chosen)})"
    tree = game.tree
    if tree is None:
        return f"leaf {leaf + 1}"
    moves: list[str] = []
    node = np.flatnonzero(tree.actor == LEAF)[leaf]
    while node > 0 and len(moves) < _MOVES_SHOWN:
        action, node = tree.action[node], tree.parent[node]
        if tree.actor[node] == CHANCE:
            moves.append(f"chance's move {action + 1}")
        else:
            moves.append(game.players[tree.actor[node]].action_labels[tree.infoset[node]][action])
    return f"leaf {leaf + 1} ({', '.join(['...'] * int(node > 0) + moves[::-1])})"
