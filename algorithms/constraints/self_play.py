"""CFR in self-play, and constrained CFR (Davis, Waugh and Bowling 2019, Algorithm 1)."""

import math

import numpy as np

from algorithms.constraints.lagrangian_bounds import LagrangianBounds, LagrangianPoint
from algorithms.constraints.multipliers import Ascent, Multipliers
from algorithms.constraints.region import total
from algorithms.numerics.regret import RegretMinimizer, Rule
from algorithms.runtime.bounds import SIDES

_ITERATIONS_BEFORE_DOUBLING = (
    100  # iterations that a bound on the multipliers gets before it may be doubled
)


class SelfPlay:
    """CFR with alternating updates, in which a constrained side first updates its multipliers."""

    def __init__(self, bounds: LagrangianBounds, rule: Rule, ascent: Ascent) -> None:
        self._bounds, self._bilinear = bounds, bounds.bilinear
        self._doubling = ascent.doubling
        self.players = [RegretMinimizer(flow, rule) for flow in self._bilinear.flows]
        self._multipliers = {
            side: Multipliers(region, ascent, self._bilinear.scale, self._bilinear.spread)
            for side, region in enumerate(bounds.regions)
            if region
        }
        if restored := bounds.context.restore("regrets"):
            self.players, self._multipliers = restored
        # Bounds cost a few iterations, or an LP where a region has no interior.
        cheap = all(region.has_interior for region in bounds.regions if region)
        self._spacing = 0.05 if cheap else 0.25

    def iterate(self) -> None:
        """Update each side once, against the other's current realization plan."""
        for side, player in enumerate(self.players):
            utility = self._bilinear.payoffs[side] @ self.players[1 - side].plan
            if side in self._multipliers:
                utility -= self._multipliers[side].update(player.plan, player.next_weight)
            player.observe(utility)

    def run(self, iterations: int) -> None:
        """Iterate until the run has done `iterations`, reporting at intervals that grow."""
        context = self._bounds.context
        while context.iterations < iterations:
            steps = min(
                iterations - context.iterations,
                max(10, math.ceil(self._spacing * self.players[0].steps)),
            )
            for step in range(1, steps + 1):
                self.iterate()
                if context.reason_to_stop():
                    steps = step
                    break
            points = [self._average(side) for side in SIDES]
            for side, multipliers in self._multipliers.items():
                beta = float(multipliers.beta * self._bilinear.scale)
                context.details["opponent_beta" if side else "beta"] = beta
            self._bounds.report(points, steps)
            if self._doubling and self.players[0].steps >= _ITERATIONS_BEFORE_DOUBLING:
                self._double(points)
            context.checkpoint("regrets", lambda: (self.players, self._multipliers))

    def _average(self, side: int) -> LagrangianPoint:
        plan = self.players[side].average()
        if side in self._multipliers:
            return LagrangianPoint(plan, *self._multipliers[side].average())
        return LagrangianPoint(plan, np.zeros(0), np.zeros(len(plan)))

    def _double(self, points: list[LagrangianPoint]) -> None:
        """Double each `beta` that limits a multiplier, and restart the regrets (section 3.3)."""
        binding = [m for side, m in self._multipliers.items() if self._bound_binds(side, points)]
        for multipliers in binding:
            multipliers.beta *= 2
        if binding:
            self.players = [RegretMinimizer(player.flow, player.rule) for player in self.players]
            for multipliers in self._multipliers.values():
                multipliers.restart()

    def _bound_binds(self, side: int, points: list[LagrangianPoint]) -> bool:
        multipliers, region = self._multipliers[side], self._bounds.regions[side]
        if region is None or not multipliers.near_bound:
            return False
        if not region.least:
            return True
        # Infeasible constraints' multipliers sit at any bound. It is too low only if violating
        # more than is needed pays, which shows as the two sides' guarantees overlapping.
        needless = total(region.restriction.excess(points[side].plan)) - region.least
        if region.restriction.convex:
            return needless > self._bounds.context.gap
        overlap = sum(self._bounds.earned(s, points[s].plan, points[1 - s]) for s in SIDES)
        return overlap > multipliers.beta * needless / 2 > 0
