"""The payoff as a short polynomial in the members' plans.

Forced moves are dropped, and leaves that share a side's joint sequence merge into one *term*.
Against an opponent's plan `y`, the team then maximises the sum over terms `t` of
`(payoff @ y)[t]` times each member's flow on `sequences[member, t]`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan, Strategy
from games.arrays import Bools, Floats, Ints, distinct_columns, frozen, totals
from games.flow import Flow
from games.kernel import kernel
from games.model import Game

Kept = Sequence[Bools] | None  # for each player, the sequences to keep; by default, all


@dataclass(frozen=True, eq=False)
class Side:
    """One side's strategy spaces and terms. A lone player's terms are their sequences, in order."""

    players: tuple[int, ...]
    flows: tuple[Flow, ...]  # each member's sequence form, without forced moves
    depths: tuple[Ints, ...]  # for each member, the least depth of each decision
    reduced: tuple[Ints, ...]  # for each member, the sequence here for each of the game's, or -1
    sequences: Ints  # [members, terms]

    @classmethod
    def of(
        cls, game: Game, players: tuple[int, ...], kept: Kept = None
    ) -> tuple["Side", np.ndarray]:
        """Return the side of `players`, and the term of each leaf that `kept` sequences reach."""
        flows, depths, reduced = [], [], []
        for player in players:
            flow = game.players[player].flow
            if not flow.is_tree:  # a graph has no forced moves to drop
                flows.append(flow)
                depths.append(game.players[player].depth)
                reduced.append(frozen(np.arange(flow.edges)))
                continue
            own = np.ones(flow.edges, np.bool_) if kept is None else kept[player]
            actions, sequence = _skip_forced(flow, own)
            open_ = actions > 1
            flows.append(Flow.sequence_form(actions[open_], sequence[flow.link_edge[open_]]))
            depths.append(frozen(game.players[player].depth[open_]))
            reduced.append(frozen(sequence))
        played = game.sequences[list(players)][:, reached(game, kept)]
        at_leaves = [own[row] for own, row in zip(reduced, played, strict=True)]
        if len(players) == 1:
            sequences, leaf_term = np.arange(flows[0].edges)[None], at_leaves[0]
        else:
            sequences, leaf_term = distinct_columns(at_leaves)
        side = cls(players, tuple(flows), tuple(depths), tuple(reduced), frozen(sequences))
        return side, leaf_term

    @property
    def members(self) -> int:
        """The number of players on this side."""
        return len(self.players)

    @property
    def terms(self) -> int:
        """The number of terms, which are the distinct joint sequences that lead to a leaf."""
        return self.sequences.shape[1]

    def reach(self, plan: Sequence[Floats]) -> Floats:
        """Return the probability [terms] that the joint `plan` plays each term."""
        product = plan[0][self.sequences[0]]
        for member in range(1, self.members):
            product = product * plan[member][self.sequences[member]]
        return product

    def utility(self, objective: Floats, plan: Sequence[Floats], member: int) -> Floats:
        """Return the gradient [sequences] of `objective` [terms] in `member`'s part of `plan`."""
        for other in range(self.members):
            if other != member:
                objective = objective * plan[other][self.sequences[other]]
        return totals(self.sequences[member], objective, self.flows[member].edges)

    def strategy(self, weights: ArrayLike, plans: Sequence[JointPlan]) -> Strategy:
        """Return the lottery over `plans` as a `Strategy` on the game's own sequences."""
        lottery = Strategy.lottery(self.players, weights, plans)
        lifted = [
            own.take(index, axis=1) for own, index in zip(lottery.plans, self.reduced, strict=True)
        ]
        for own, index in zip(lifted, self.reduced, strict=True):
            own *= index >= 0
        return Strategy(self.players, lottery.probabilities, tuple(lifted))


@dataclass(frozen=True, eq=False)
class TermGame:
    """Both sides' terms, and the payoff between them in units that suit an LP solver.

    Solvers' tolerances are absolute, so `payoff` is shifted and scaled until an entry is about 1,
    whatever the game's own units. `value` converts back.
    """

    team: Side
    opponent: Side
    payoff: csr_array  # [team terms, opponent terms]
    scale: float
    shift: float

    @classmethod
    def of(cls, problem: Problem, kept: Kept = None, shift: float | None = None) -> "TermGame":
        """Reduce `problem` to terms, subtracting `shift` (by default its own) from each payoff."""
        game = problem.game
        team, rows = Side.of(game, problem.team, kept)
        opponent, columns = Side.of(game, problem.opponents, kept)
        shift = problem.shift if shift is None else shift
        payoff = csr_array(
            (((problem.payoff - shift) * game.chance)[reached(game, kept)], (rows, columns)),
            shape=(team.terms, opponent.terms),
        )
        payoff.eliminate_zeros()
        scale = 2.0 ** math.frexp(np.abs(payoff.data).max(initial=0.0))[1]
        return cls(team, opponent, payoff / scale, scale, shift)

    def swapped(self) -> "TermGame":
        """Return the game with the sides exchanged, whose value is the negative of this one's."""
        return TermGame(self.opponent, self.team, -self.payoff.T.tocsr(), self.scale, -self.shift)

    def value(self, scaled: float) -> float:
        """Convert a `scaled` expected payoff to the game's own units."""
        return scaled * self.scale + self.shift

    def guarantee(self, reach: Floats) -> float:
        """Return the scaled worst case of a team with this `reach` [terms] against one player."""
        (flow,) = self.opponent.flows
        return -flow.best_response(-(reach @ self.payoff))[0]


def reached(game: Game, kept: Kept) -> Bools | slice:
    """Return an index of the leaves that the players reach using only `kept` sequences."""
    if kept is None:
        return slice(None)
    return np.all([own[row] for own, row in zip(kept, game.sequences, strict=True)], axis=0)


@kernel
def _skip_forced(flow: Flow, kept: Bools) -> tuple[Ints, Ints]:
    """Renumber a player's sequences without the moves that have no `kept` [edges] alternative.

    Returns the number of kept actions [decisions], and for each sequence [edges] the new number of
    its last unforced move, or -1 if it is not kept. Parents must precede their children.
    """
    actions = np.zeros(len(flow.first_edge) - 1, np.int32)
    reduced, count = np.full(len(kept), -1, np.int32), 1
    reduced[0] = 0
    for decision in range(len(actions)):
        edges = range(flow.first_edge[decision], flow.first_edge[decision + 1])
        for edge in edges:
            actions[decision] += kept[edge]
        for edge in edges:
            if kept[edge] and actions[decision] == 1:
                reduced[edge] = reduced[flow.link_edge[decision]]
            elif kept[edge]:
                reduced[edge] = count
                count += 1
    return actions, reduced
