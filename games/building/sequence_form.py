"""Derive a game's sequence form from its tree."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from games.arrays import Floats, Ints, frozen
from games.building import recall
from games.errors import InputError
from games.flow import Flow
from games.kernel import kernel
from games.limits import MAX_PLAYERS
from games.model import LEAF, Game, Player, Tree


class Infosets(NamedTuple):
    """One player's information sets, as the nodes of a new tree number them."""

    player: str
    labels: Sequence[str]
    actions: Sequence[Sequence[str]]


def from_tree(name: str, tree: Tree, payoffs: ArrayLike, infosets: Sequence[Infosets]) -> Game:
    """Return the game on `tree`, with `payoffs` [players, leaves], in sequence form.

    Information sets are renumbered in order of appearance, and those with no node are dropped.
    A player without perfect recall is split into members if `recall` allows that, and otherwise
    raises `InputError`.
    """
    tree = Tree(
        frozen(tree.parent),
        frozen(tree.action),
        frozen(tree.probability, np.float64),
        frozen(tree.actor),
        frozen(tree.infoset),
    )
    is_leaf = tree.actor == LEAF
    depth, reach = _depth_and_reach(tree)
    renumbered = np.full(len(depth), -1, np.int32)
    players, sequences = [], []
    for index, given in enumerate(infosets):
        actions = np.fromiter(map(len, given.actions), np.int32, len(given.actions))
        sequence, found, violation = _player_sequences(tree, index, actions, depth, renumbered)
        if violation >= 0 and recall.is_allowed():
            return _with_members(name, tree, payoffs, infosets, index)
        if violation >= 0:
            raise InputError(
                f"{name} has imperfect recall: at information set {given.labels[violation]!r}, "
                f"player {index + 1} ({given.player!r}) forgets what they did or knew before. "
                + recall.HOW_TO_ALLOW
            )
        kept, parent_sequence, least_depth = found.T
        players.append(
            Player(
                given.player,
                Flow.sequence_form(actions[kept], parent_sequence),
                frozen(least_depth),
                tuple(given.labels[i] for i in kept.tolist()),
                tuple(given.actions[i] for i in kept.tolist()),
            )
        )
        sequences.append(sequence[is_leaf])
    return Game(
        name,
        tuple(players),
        frozen(sequences),
        frozen(reach[is_leaf], np.float64),
        frozen(payoffs, np.float64),
        tree._replace(infoset=frozen(renumbered)),
    )


def _with_members(
    name: str, tree: Tree, payoffs: ArrayLike, infosets: Sequence[Infosets], player: int
) -> Game:
    """Return the game in which the forgetful `player`, and any later one, is split into members."""
    member = recall.members(name, tree, player, infosets[player].labels)
    added, actor = int(member.max()), tree.actor.copy()
    if len(infosets) + added > MAX_PLAYERS:
        raise InputError(
            f"{name} is too large to split: player {player + 1} needs {added + 1} members with "
            f"perfect recall, and a game may have {MAX_PLAYERS} players in all"
        )
    nodes = np.flatnonzero(actor == player)
    actor[nodes] = np.r_[player, len(infosets) + np.arange(added)][member[tree.infoset[nodes]]]
    game = from_tree(
        name,
        tree._replace(actor=actor),
        np.pad(payoffs, ((0, added), (0, 0))),
        [*infosets, *[infosets[player]] * added],
    )
    owners = (*range(len(infosets)), *[player] * added)
    return replace(game, owners=owners + game.owners[len(owners) :])


@kernel
def _depth_and_reach(tree: Tree) -> tuple[Ints, Floats]:
    """Return each node's depth [nodes] and chance's probability of reaching it [nodes].

    Parents come before their children, so one pass in order is enough.
    """
    depth, reach = np.zeros(len(tree.parent), np.int32), np.ones(len(tree.parent))
    for node in range(1, len(depth)):
        depth[node] = depth[tree.parent[node]] + 1
        reach[node] = reach[tree.parent[node]] * tree.probability[node]
    return depth, reach


@kernel
def _player_sequences(
    tree: Tree, player: int, actions: Ints, depth: Ints, renumbered: Ints
) -> tuple[Ints, Ints, int]:
    """Find one player's sequence at every node, and check that they have perfect recall.

    `actions` [information sets] counts each set's actions, and `depth` [nodes] is each node's
    depth. The sets are numbered in order of appearance, so a set's parent sequence always belongs
    to an earlier set. The new numbers of the player's nodes are written to `renumbered` [nodes].

    Returns:
        The sequence at each node [nodes]; the old number, parent sequence and least depth of each
        set found [found, 3]; and the first set that two different sequences reach, or -1.
    """
    sequence = np.zeros(len(depth), np.int32)
    number = np.zeros(len(actions), np.int32)
    first_edge = np.zeros(len(actions), np.int32)  # 0 until the information set is found
    found = np.zeros((len(actions), 3), np.int32)
    count, edges = 0, 1
    for node in range(len(depth)):
        parent = tree.parent[node]
        if parent >= 0 and tree.actor[parent] == player:
            sequence[node] = first_edge[tree.infoset[parent]] + tree.action[node]
        elif parent >= 0:
            sequence[node] = sequence[parent]
        if tree.actor[node] != player:
            continue
        infoset = tree.infoset[node]
        if first_edge[infoset] == 0:
            number[infoset], first_edge[infoset] = count, edges
            found[count, 0], found[count, 1], found[count, 2] = infoset, sequence[node], depth[node]
            count, edges = count + 1, edges + actions[infoset]
        row = renumbered[node] = number[infoset]
        if found[row, 1] != sequence[node]:
            return sequence, found[:count], infoset
        found[row, 2] = min(found[row, 2], depth[node])
    return sequence, found[:count], -1
