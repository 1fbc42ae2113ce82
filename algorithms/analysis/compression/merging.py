"""Merge the entries of a lottery that play alike."""

import numpy as np

from algorithms.analysis.compression.ascent import Profiles
from algorithms.model.strategy import JointPlan, Strategy
from algorithms.model.terms import Side, TermGame
from algorithms.response.best import joint_plans
from games.arrays import Floats, offsets

_ROUNDS = 4
_STRAY = 0.01  # the share of uniform play, so that no situation counts for nothing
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
        self._played = np.flatnonzero(sum(np.concatenate(plan) > 0 for plan in plans))
        self._plans = np.array([np.concatenate(plan)[self._played] for plan in plans], np.float32)
        self._metric = importance[self._played].astype(np.float32)
        self._lengths = np.einsum("es,es,s->e", self._plans, self._plans, self._metric)

    def merged(self, count: int, rng: np.random.Generator) -> Profiles:
        """`count` profiles. If there are fewer entries than that, some of them are repeated."""
        weights = self._weights
        nearest, seeds = np.full(len(weights), np.inf), list[int]()
        for _ in range(count):
            odds = weights * nearest if seeds and nearest.any() else weights
            seeds.append(rng.choice(len(weights), p=odds / odds.sum()))
            nearest = np.minimum(nearest, self._distances(self._plans[seeds[-1:]])[:, 0])
            nearest[seeds] = 0.0
        centres = self._plans[seeds]
        for _ in range(_ROUNDS):
            distances = self._distances(centres)
            closest = distances <= distances.min(axis=1, keepdims=True) * (1 + 1e-6)
            shares = (closest / closest.sum(axis=1, keepdims=True) + 1e-9).T * weights
            mass = shares.sum(axis=1)
            centres = (shares / mass[:, None]).astype(np.float32) @ self._plans
        return self._profiles(mass, centres)

    def dealt(self, weights: Floats, rng: np.random.Generator) -> Profiles:
        """Profiles with these `weights`, each filled with whichever entries come next at random."""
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
        scaled = centres * self._metric
        apart = self._lengths[:, None] + (scaled * centres).sum(axis=1) - 2 * self._plans @ scaled.T
        return np.maximum(apart, 0.0).astype(np.float64)


def _mean_plan(side: Side, strategy: Strategy) -> JointPlan:
    means = [strategy.probabilities @ own for own in strategy.plans]
    (plan,) = joint_plans(side, Strategy.independent(strategy.players, means))
    return tuple(own + _STRAY * flow.uniform() for flow, own in zip(side.flows, plan, strict=True))
