"""A game with its seats divided into two sides."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from algorithms.model.given import ConvexConstraint, Given, gather
from algorithms.model.matrix import Matrix
from algorithms.model.strategy import Strategy
from games.array_game import ArrayGame
from games.arrays import Floats, frozen
from games.constraints import Constraint
from games.flow import Flow
from games.model import Game
from games.oracles.game import OracleGame
from games.seats import Seats, opponent_seats
from games.sides import check_sides

if TYPE_CHECKING:
    from algorithms.model.restriction import Restriction


@dataclass(frozen=True, eq=False)
class Problem:
    """A zero-sum game between a team and its opponents, with any constraints on either.

    The team maximises the expectation of `payoff`, and the opponents minimise it. Build one with
    `Problem.of`.

    Attributes:
        game: The game that is played.
        team: The team's players, as indices from 0.
        opponents: All the other players.
        payoff: The sum of the team's payoffs at each leaf.
        given: The user's linear constraints. The game may have more of its own.
        convex: The user's convex constraints.
    """

    game: Game
    team: tuple[int, ...]  # player indices, from 0
    opponents: tuple[int, ...]
    payoff: Floats  # [leaves]: the sum of the team's payoffs
    given: tuple[Constraint, ...] = ()  # the user's linear constraints; the game may have its own
    convex: tuple[ConvexConstraint, ...] = ()

    @classmethod
    def of(cls, game: Game, opponent: Seats = None, constraints: Given = None) -> "Problem":
        """Divide the seats of `game` into a team and its opponents.

        Args:
            game: A loaded game.
            opponent: The opposing seat or seats, counted from 1. The default is the last seat.
            constraints: Constraints on either side, in any form that `solve` takes.

        Returns:
            The problem in which all the other seats are the team.

        Raises:
            InputError: If a seat or a constraint is invalid, or the two sides' payoffs are not
                opposed.
        """
        opponents = game.players_of(opponent_seats(opponent, game.seats))
        if isinstance(game, OracleGame):
            from algorithms.model.oracle_games import OracleProblem

            return OracleProblem(game, opponents, bool(constraints))
        team = tuple(player for player in range(len(game.players)) if player not in opponents)
        game = game.facing(opponents)
        check_sides(game, team)
        payoff = game.team_payoff(team)
        linear, convex = gather(game, constraints)
        problem = cls(game, team, opponents, payoff, tuple(linear), tuple(convex))
        if problem.constrained:
            _ = problem.restrictions  # so that a wrong label is refused now
        return problem

    @property
    def sides(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The team's players and the opposing players."""
        return self.team, self.opponents

    @property
    def constrained(self) -> bool:
        """Whether the game or the user constrains either side's strategy."""
        return bool(self.game.constraints or self.given or self.convex)

    @cached_property
    def restrictions(self) -> "list[Restriction]":
        """The team's constraints, and the opponents'."""
        from algorithms.model.restriction import restrictions

        return restrictions(self.game, self.sides, self.game.constraints + self.given, self.convex)

    def swapped(self) -> "Problem":
        """Return the problem with the sides exchanged, which negates its value."""
        if origin := vars(self).get("_swapped_from"):  # which saves a copy of the payoffs
            return origin
        payoff = frozen(-self.payoff, np.float64)
        swapped = replace(self, team=self.opponents, opponents=self.team, payoff=payoff)
        vars(swapped)["_swapped_from"] = self
        return swapped

    @cached_property
    def matrix(self) -> Matrix | None:
        """The payoff between the sides' joint actions if the game is an array, or else None."""
        if not isinstance(self.game, ArrayGame):
            return None
        return Matrix.of(self.payoff.reshape(self.game.shape), self.team, self.opponents)

    @cached_property
    def weights(self) -> Floats:
        """Each leaf's payoff times its chance."""
        return frozen(self.payoff * self.game.chance, np.float64)

    @cached_property
    def rounding(self) -> float:
        """An allowance for floating-point error in an expected payoff; bounds widen by it."""
        return 64 * float(np.finfo(float).eps * max(self.payoff.max(), -self.payoff.min()))

    @cached_property
    def spread(self) -> float:
        """The range of the team's payoff: the greatest less the least."""
        return float(np.ptp(self.payoff))

    @cached_property
    def shift(self) -> float:
        """A constant to take off every payoff, so that a large offset costs no precision.

        That changes nothing on a tree, where play reaches exactly one leaf.
        """
        if not self.game.has_tree:
            return 0.0
        return float(np.clip(0.0, self.payoff.min(), self.payoff.max()))

    def flows(self, side: tuple[int, ...]) -> tuple[Flow, ...]:
        """Return the strategy space of each player in `side`."""
        return tuple(self.game.players[player].flow for player in side)

    def uniform(self, side: tuple[int, ...]) -> Strategy:
        """Return the strategy in which each player in `side` picks actions uniformly at random."""
        return Strategy.independent(side, [flow.uniform() for flow in self.flows(side)])

    def value(self, team: Strategy, opponent: Strategy) -> float:
        """Return the team's expected payoff when the two sides play these strategies."""
        if matrix := self.matrix:
            return float(matrix.against_team(team) @ matrix.opponents.mixture(opponent))
        return float(np.sum(self.weights * team.reach(self.game) * opponent.reach(self.game)))
