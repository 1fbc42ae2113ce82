"""Merge the entries of a lottery that play alike."""

import numpy as np

from algorithms.analysis.compression.ascent import Profiles
from algorithms.model.strategy import JointPlan, Strategy
from algorithms.model.terms import Side, TermGame
from algorithms.oracles.best_response import joint_plans
from games.arrays import Floats, offsets

_ROUNDS = 4
_COMPARED = 3000  # sequences: those that tell the entries apart best
_UNIFORM_SHARE = 0.01  # the share of uniform play, so that no situation counts for nothing
_OVERALL = 1e-3  # the whole lottery's share in each group, which decides where the group never goes


class Merger:
    """Weighted k-means over the entries' realization plans, started at random by k-means++."""

    def __init__(self, game: TermGame, team: Strategy, opponent: Strategy) -> None:
        """Two entries differ by what is at stake against `opponent` where they part."""
        side, plans = game.team, joint_plans(game.team, team)
        self._side, self._weights = side, team.probabilities
        stake = abs(game.payoff) @ game.opponent.reach(_mean_plan(game.opponent, opponent))
        mean = _mean_plan(side, team)
        importance = np.concatenate([side.utility(stake, mean, m) for m in range(side.members)])
        shares = zip(team.probabilities, plans, strict=True)
        played = sum(share * np.concatenate(plan) for share, plan in shares)
        self._played = np.flatnonzero(played)
        self._plans = np.empty((len(plans), len(self._played)), np.float32)
        for row, plan in zip(self._plans, plans, strict=True):
            row[:] = np.concatenate(plan)[self._played]
        variance = (importance * played * (1 - played))[self._played]
        compared = np.argsort(-variance, kind="stable")[:_COMPARED]
        scale = np.sqrt(importance[self._played][compared]).astype(np.float32)
        self._features = self._plans[:, compared] * scale  # [entries, compared]
        self._lengths = np.square(self._features).sum(axis=1)

    def merged(self, count: int, rng: np.random.Generator) -> Profiles:
        """Cluster the entries into `count` profiles, repeating some if there are too few."""
        weights = self._weights
        nearest, seeds = np.full(len(weights), np.inf), list[int]()
        for _ in range(count):
            odds = weights * nearest if seeds and nearest.any() else weights
            seeds.append(rng.choice(len(weights), p=odds / odds.sum()))
            nearest = np.minimum(nearest, self._distances(self._features[seeds[-1:]])[:, 0])
            nearest[seeds] = 0.0
        centres = self._features[seeds]
        for _ in range(_ROUNDS):
            distances = self._distances(centres)
            closest = distances <= distances.min(axis=1, keepdims=True) * (1 + 1e-6)
            shares = (closest / closest.sum(axis=1, keepdims=True) + 1e-9).T * weights
            mass = shares.sum(axis=1)
            shares = (shares / mass[:, None]).astype(np.float32)
            centres = shares @ self._features
        return self._profiles(mass, shares @ self._plans)

    def random_partition(self, weights: Floats, rng: np.random.Generator) -> Profiles:
        """Return profiles with these `weights`, each the mean of a random share of the entries."""
        order = rng.permutation(len(self._weights))
        ends, cuts = (np.cumsum(np.r_[0, own]) for own in (self._weights[order], weights))
        overlap = np.minimum(ends[1:], cuts[1:, None]) - np.maximum(ends[:-1], cuts[:-1, None])
        shares = np.maximum(overlap, 0.0)[:, np.argsort(order)] + 1e-9
        shares /= shares.sum(axis=1, keepdims=True)
        return self._profiles(weights, shares.astype(np.float32) @ self._plans)

    def _profiles(self, mass: Floats, centres: np.ndarray) -> Profiles:
        starts = offsets([flow.edges for flow in self._side.flows])
        full = np.zeros((len(mass), starts[-1]))
        full[:, self._played] = centres + _OVERALL * (mass @ centres)
        plans = [tuple(np.split(row, starts[1:-1])) for row in full]
        return Profiles.of(self._side, mass / mass.sum(), plans)

    def _distances(self, centres: np.ndarray) -> Floats:
        """The squared distance [entries, centres]."""
        apart = self._lengths[:, None] + np.square(centres).sum(axis=1)
        apart -= 2 * (self._features @ centres.T)
        return np.maximum(apart, 0.0).astype(np.float64)


def _mean_plan(side: Side, strategy: Strategy) -> JointPlan:
    means = [strategy.probabilities @ own for own in strategy.plans]
    (plan,) = joint_plans(side, Strategy.independent(strategy.players, means))
    return tuple(
        own + _UNIFORM_SHARE * flow.uniform() for flow, own in zip(side.flows, plan, strict=True)
    )
