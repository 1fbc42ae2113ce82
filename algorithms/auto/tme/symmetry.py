"""Spare the search tree all but one of the strategies that a game's symmetries make equivalent.

A symmetry renames members, decisions and actions, and keeps the payoffs. Among equivalent joint
plans, take the one that puts most flow on a first sequence, then on a second, and so on. Its flow
on each of those is at least that on any sequence to which a symmetry can move it while keeping the
earlier ones in place. These inequalities are known as Schreier-Sims cuts.

The opponent gets one more decision, at which it may claim a penalty for any one inequality. That
lowers no value where all of them hold, so the TME stays as it is, and every region's LP stays
feasible. TMECor stays too, since a symmetric lottery meets them all with equality.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context
from games.arrays import Longs, distinct_columns, frozen, offsets
from games.flow import Flow

_MOST_ENTRIES = 5_000  # of the payoff: on a larger game the tree does not get far enough to gain
_MOST_TRIES = 100  # pairs of sequences to test for a symmetry
_PENALTY = 4.0  # in scaled payoff, for each unit of flow by which an inequality is broken


def with_symmetry_broken(game: TermGame, context: Context) -> TermGame:
    """Return a game with the same TME, in which the team's plans earn no more than in `game`."""
    pairs = list(_ordered_pairs(game, context)) if game.payoff.nnz <= _MOST_ENTRIES else []
    if not pairs:
        return game
    team, (flow,), payoff = game.team, game.opponent.flows, game.payoff.tocoo()
    start, ends = offsets([own.edges for own in team.flows]), np.ravel(pairs)
    member = np.searchsorted(start, ends, side="right") - 1
    alone = (np.arange(team.members)[:, None] == member) * (ends - start[member])
    sequences, term = distinct_columns(list(np.hstack([team.sequences, alone])))
    # The new decision's first action claims nothing.
    larger = Flow.sequence_form(np.r_[flow.actions, 1 + len(pairs)], np.r_[flow.link_edge, 0])
    claims = flow.edges + 1 + np.arange(len(pairs)).repeat(2)
    matrix = csr_array(
        (
            np.r_[payoff.data, np.tile([_PENALTY, -_PENALTY], len(pairs))],
            (np.r_[term[payoff.row], term[team.terms :]], np.r_[payoff.col, claims]),
        ),
        shape=(sequences.shape[1], larger.edges),
    )
    return replace(
        game,
        team=replace(team, sequences=frozen(sequences)),
        opponent=replace(
            game.opponent, flows=(larger,), sequences=frozen(np.arange(larger.edges)[None])
        ),
        payoff=matrix,
    )


def _ordered_pairs(game: TermGame, context: Context) -> Iterator[tuple[int, int]]:
    """Yield pairs of sequences, numbered across the members, whose first may have the more flow."""
    graph, start = _Graph(game), offsets([flow.edges for flow in game.team.flows])
    sequences = np.setdiff1d(np.arange(start[-1]), start)
    colours, tries = graph.refined(graph.colours), 0
    while len(alike := sequences[_largest_class(colours[sequences])]) > 1:
        first, *others = alike.tolist()
        fixed = graph.singled_out(colours, first)
        for other in others:
            context.check()
            if (tries := tries + 1) > _MOST_TRIES:
                return
            if graph.has_symmetry(fixed, graph.singled_out(colours, other)):
                yield first, other
        colours = fixed


class _Graph:
    """A game as a directed graph with coloured vertices, whose automorphisms are its symmetries.

    The vertices are all players' sequences, then their decisions, then the payoff's entries. An
    action points to its decision, a decision to its parent, and an entry to each player's sequence.
    """

    def __init__(self, game: TermGame) -> None:
        flows, payoff = (*game.team.flows, *game.opponent.flows), game.payoff.tocoo()
        start = offsets([flow.edges for flow in flows])
        decision = start[-1] + offsets([flow.decisions for flow in flows])
        played = np.vstack([game.team.sequences[:, payoff.row], payoff.col])
        arcs = []
        for player, flow in enumerate(flows):
            own, first = start[player], decision[player]
            arcs.append([own + np.arange(1, flow.edges), first + flow.edge_decision[1:]])
            arcs.append([first + np.arange(flow.decisions), own + flow.link_edge])
            arcs.append([decision[-1] + np.arange(payoff.nnz), own + played[player]])
        self._tail, self._head = np.hstack(arcs)
        kinds = np.repeat([0, 1, 2], [start[-2], flows[-1].edges, decision[-1] - start[-1]])
        values = np.unique(payoff.data, return_inverse=True)[1]
        self.colours = np.r_[kinds, 3 + values].astype(np.uint64)

    def refined(self, colours: np.ndarray) -> np.ndarray:
        """Hash each vertex's neighbours into its colour, until that tells no more of them apart."""
        count = 0
        while count < (count := len(np.unique(colours))):
            hashed = _scrambled(colours)
            colours = 3 * hashed
            np.add.at(colours, self._tail, _scrambled(hashed[self._head] + 1))
            np.add.at(colours, self._head, _scrambled(hashed[self._tail] + 2))
        return colours

    def singled_out(self, colours: np.ndarray, vertex: int) -> np.ndarray:
        """Give `vertex` a colour of its own, and refine."""
        return self.refined(colours + (np.arange(len(colours)) == vertex))

    def has_symmetry(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Say whether an automorphism was found that takes `one` colouring to the `other`.

        It never backtracks, so it may miss one. What it finds is checked arc by arc.
        """
        before = one, other
        while np.array_equal(np.sort(one), np.sort(other)):
            if len(alike := _largest_class(one)) == 1:
                image = np.argsort(other)[np.argsort(np.argsort(one))]
                return np.array_equal(before[0], before[1][image]) and self._is_symmetry(image)
            match = int(np.argmax(other == one[alike[0]]))
            one, other = self.singled_out(one, alike[0]), self.singled_out(other, match)
        return False

    def _is_symmetry(self, image: Longs) -> bool:
        size = len(image)
        arcs, moved = self._tail * size + self._head, image[self._tail] * size + image[self._head]
        same_colours = np.array_equal(self.colours, self.colours[image])
        return same_colours and np.array_equal(np.sort(arcs), np.sort(moved))


def _largest_class(colours: np.ndarray) -> Longs:
    """Return the first of the largest sets of vertices that share a colour."""
    _, index, counts = np.unique(colours, return_inverse=True, return_counts=True)
    sizes = counts[index]
    return np.flatnonzero(index == index[sizes.argmax()]) if len(index) else index


def _scrambled(values: np.ndarray) -> np.ndarray:
    """Hash 64-bit integers, by the finaliser of SplitMix64."""
    values = (values ^ values >> 30) * 0xBF58476D1CE4E5B9
    values = (values ^ values >> 27) * 0x94D049BB133111EB
    return values ^ values >> 31
