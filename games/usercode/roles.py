"""Turn a game whose sides are drawn by chance into a team game (Carminati et al. 2024).

In this *split game* each seat's good self is a member of the team, and one more player, in the last
seat, plays all the bad ones. That player knows which seats are bad, and all that each of them has
seen and done up to their latest turn.
"""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from games.ancestors import deals, nearest_marked
from games.arrays import Bools, Floats, distinct_columns
from games.building.node_builder import unique_labels
from games.building.pooling import pooled_infosets
from games.building.sequence_form import Infosets, from_tree
from games.errors import InputError
from games.limits import MAX_PLAYERS
from games.members import unsplit
from games.model import CHANCE, LEAF, Game, Tree
from games.zero_sum import counterexample, describe_leaf


def has_hidden_roles(root: object) -> bool:
    """Say whether a game's states tell which seats are bad."""
    return callable(getattr(root, "bad_seats", None))


def split_game(game: Game, root: Any) -> Game:
    """Return the split game of `game`, whose first state is `root`.

    Raises:
        InputError: The bad seats are not valid, or the payoffs do not follow the sides.
    """
    game = unsplit(game)
    tree, seats = game.tree, len(game.players)
    assert tree is not None, "states make a tree"
    if seats == MAX_PLAYERS:
        raise InputError(f"{game.name}: hidden roles need a seat to spare, of {MAX_PLAYERS}")
    deal, bad = deals(tree), _bad_seats(game, tree, root)
    value = _good_payoff(game, bad[:, deal[tree.actor == LEAF]])
    is_bad = (tree.actor >= 0) & bad[np.maximum(tree.actor, 0), deal]
    nodes, seen = np.flatnonzero(is_bad), np.full(len(deal), -1)
    seen[nodes] = distinct_columns([*bad[:, deal[nodes]], tree.actor[nodes], tree.infoset[nodes]])[
        1
    ]
    pooled = pooled_infosets(tree, seen)
    examples = nodes[np.unique(pooled[nodes], return_index=True)[1]].tolist()
    last_move = nearest_marked(tree, np.r_[False, is_bad[tree.parent[1:]]])
    bad_side = Infosets(
        "Bad side",
        unique_labels(
            [_label(game, tree, node, bad[:, deal[node]], last_move) for node in examples]
        ),
        [game.players[tree.actor[node]].action_labels[tree.infoset[node]] for node in examples],
    )
    good = [Infosets(f"{p.name} if good", p.infoset_labels, p.action_labels) for p in game.players]
    split = tree._replace(
        actor=np.where(is_bad, seats, tree.actor), infoset=np.where(is_bad, pooled, tree.infoset)
    )
    payoffs = np.outer([1 / seats] * seats + [-1], value) + 0.0
    return replace(from_tree(game.name, split, payoffs, [*good, bad_side]), outcomes=game.outcomes)


def _bad_seats(game: Game, tree: Tree, root: Any) -> Bools:
    """Ask the state after each outcome of the opening chance moves. Return [seats, deals]."""
    first, children = tree.children()
    seats, found, pending = range(1, len(game.players) + 1), {}, [(0, root, "")]
    while pending:
        node, state, path = pending.pop()
        if tree.actor[node] == CHANCE:
            outcomes = zip(children[first[node] : first[node + 1]], state.actions(), strict=True)
            pending += [(child, state.after(move), f"{path}, {move}") for child, move in outcomes]
            continue
        given = state.bad_seats() if has_hidden_roles(state) else None
        named = list(given) if isinstance(given, Iterable) else [given]
        valid = all(
            isinstance(s, Integral) and not isinstance(s, bool) and s in seats for s in named
        )
        if not valid or len(set(named)) == len(seats):
            raise InputError(
                f"{game.name}, {f'after {path[2:]}' if path else 'at the start'}: once chance's "
                f"opening moves are over, bad_seats() must list seats from 1 to {len(seats)} and "
                f"leave one good, not {given!r:.80}"
            )
        found[node] = [seat in named for seat in seats]
    return np.array([found[node] for node in sorted(found)]).T


def _good_payoff(game: Game, bad: Bools) -> Floats:
    """Return the payoff [leaves] that all good seats get, given who is `bad` [seats, leaves]."""
    value = game.payoffs[bad.argmin(axis=0), np.arange(game.leaves)]
    if (unequal := ~(bad | np.isclose(game.payoffs, value, rtol=1e-9, atol=0)).all(axis=0)).any():
        leaf = int(unequal.argmax())
        raise InputError(
            f"{game.name}: the good seats must all get the same payoff, but at "
            f"{describe_leaf(game, leaf)} they get {game.payoffs[~bad[:, leaf], leaf].tolist()}"
        )
    theirs, counts = (game.payoffs * bad).sum(axis=0), bad.sum(axis=0)
    for count in np.unique(counts[counts > 0]):  # the stakes may depend on how many share them
        leaves = np.flatnonzero(counts == count)
        if broken := counterexample(value[None, leaves], theirs[None, leaves]):
            shown = " and ".join(describe_leaf(game, leaf) for leaf in sorted(set(leaves[broken])))
            raise InputError(
                f"{game.name} is not zero-sum between the good and the bad: the bad seats' total "
                f"must be a decreasing affine function of the good payoff, and {shown} break that"
            )
    return value


def _label(game: Game, tree: Tree, node: int, bad: Bools, last_move: np.ndarray) -> str:
    """Name the bad seats, the mover's information set, and the other bad seats' moves so far."""

    def place(at: int) -> str:
        label = game.players[tree.actor[at]].infoset_labels[tree.infoset[at]]
        return f"seat {tree.actor[at] + 1} at {label}"

    parts, mover = [place(node)], tree.actor[node]
    while (move := last_move[node]) > 0:
        node = tree.parent[move]
        if tree.actor[node] != mover:
            actions = game.players[tree.actor[node]].action_labels[tree.infoset[node]]
            parts.append(f"{place(node)} chose {actions[tree.action[move]]}")
    return "; ".join([f"bad {','.join(map(str, 1 + np.flatnonzero(bad)))}", *parts[::-1]])
