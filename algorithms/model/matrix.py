"""An array game as one matrix between the two sides' joint actions."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import PURE, Strategy
from games.arrays import Floats, totals


class JointActions(NamedTuple):
    """One side's joint actions, numbered in C order: the last member's action varies fastest."""

    players: tuple[int, ...]
    shape: tuple[int, ...]  # each member's number of actions

    def mixture(self, strategy: Strategy) -> Floats:
        """Return the probability with which `strategy` plays each joint action."""
        plans = [own[:, 1:] for own in strategy.plans]
        if len(plans) == 1:
            return strategy.probabilities @ plans[0]
        pure = np.all([np.count_nonzero(own, axis=1) == 1 for own in plans], axis=0)
        joint = np.ravel_multi_index([own.argmax(axis=1) for own in plans], self.shape)
        mixture = totals(joint[pure], strategy.probabilities[pure], math.prod(self.shape))
        for entry in np.flatnonzero(~pure):
            factors = (own[entry] for own in plans)
            mixture += reduce(np.outer, factors, strategy.probabilities[entry]).ravel()
        return mixture

    def strategy(self, joint: np.ndarray, probabilities: Floats) -> Strategy:
        """Return the strategy that plays the distinct `joint` actions with `probabilities`."""
        if len(self.players) == 1:
            plan = np.zeros(1 + self.shape[0])
            plan[0], plan[1 + joint] = 1.0, probabilities
            return Strategy.independent(self.players, [plan])
        joint, probabilities = joint[probabilities > 0], probabilities[probabilities > 0]
        plans = tuple(np.zeros((len(joint), 1 + count), PURE) for count in self.shape)
        for own, actions in zip(plans, np.unravel_index(joint, self.shape), strict=True):
            own[:, 0] = own[np.arange(len(joint)), 1 + actions] = 1
        return Strategy(self.players, probabilities, plans)


class Matrix(NamedTuple):
    """The team's payoff for each of its joint actions against each of the opponents'."""

    payoff: Floats  # [team's joint actions, opponents' joint actions]
    team: JointActions
    opponents: JointActions

    @classmethod
    def of(cls, payoff: Floats, team: tuple[int, ...], opponents: tuple[int, ...]) -> "Matrix":
        """Flatten `payoff`, which has an axis for each player. It is copied if sides interleave."""
        ours, theirs = (tuple(payoff.shape[p] for p in side) for side in (team, opponents))
        matrix = payoff.transpose(team + opponents).reshape(math.prod(ours), -1)
        return cls(matrix, JointActions(team, ours), JointActions(opponents, theirs))

    def against_team(self, team: Strategy) -> Floats:
        """Return what `team` earns against each of the opponents' joint actions."""
        return self.team.mixture(team) @ self.payoff

    def best_reply(self, opponent: Strategy) -> tuple[float, Strategy]:
        """Return the most that the team can earn against `opponent`, and a joint action for it."""
        earned = self.payoff @ self.opponents.mixture(opponent)
        return float(earned.max()), self.team.strategy(np.array([earned.argmax()]), np.ones(1))
