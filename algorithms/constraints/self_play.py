"""CFR in self-play, and constrained CFR (Davis, Waugh and Bowling 2019, Algorithm 1)."""

import math

import numpy as np

from algorithms.constraints.bilinear_game import SIDES
from algorithms.constraints.multipliers import Ascent, Multipliers
from algorithms.constraints.referee import LagrangianPoint, Referee
from algorithms.constraints.region import total
from algorithms.numerics.regret import RegretMinimizer, Rule

_TRIAL = 100  # iterations that a bound on the multipliers gets before it may be doubled


class SelfPlay:
    """The sides update in turn. A constrained side first moves its multipliers."""

    def __init__(self, referee: Referee, rule: Rule, ascent: Ascent) -> None:
        self._referee, self._bilinear = referee, referee.bilinear
        self._doubling = ascent.doubling
        self.players = [RegretMinimizer(flow, rule) for flow in self._bilinear.flows]
        self._multipliers = {
            side: Multipliers(region, ascent, self._bilinear.scale, self._bilinear.spread)
            for side, region in enumerate(referee.regions)
            if region
        }
        if restored := referee.context.restore("regrets"):
            self.players, self._multipliers = restored
        # Bounds cost a few iterations, or an LP where a region has no interior.
        cheap = all(region.has_interior for region in referee.regions if region)
        self._spacing = 0.05 if cheap else 0.25

    def iterate(self) -> None:
        for side, player in enumerate(self.players):
            utility = self._bilinear.payoffs[side] @ self.players[1 - side].plan
            if side in self._multipliers:
                utility -= self._multipliers[side].update(player.plan, player.next_weight)
            player.observe(utility)

    def run(self, iterations: int) -> None:
        """Iterate until the run has done `iterations`, reporting at intervals that grow."""
        context = self._referee.context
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
            plays = [self._average(side) for side in SIDES]
            for side, multipliers in self._multipliers.items():
                beta = float(multipliers.beta * self._bilinear.scale)
                context.details["opponent_beta" if side else "beta"] = beta
            self._referee.report(plays, steps)
            if self._doubling and self.players[0].steps >= _TRIAL:
                self._double(plays)
            context.checkpoint("regrets", lambda: (self.players, self._multipliers))

    def _average(self, side: int) -> LagrangianPoint:
        plan = self.players[side].average()
        if side in self._multipliers:
            return LagrangianPoint(plan, *self._multipliers[side].average())
        return LagrangianPoint(plan, np.zeros(0), np.zeros(len(plan)))

    def _double(self, plays: list[LagrangianPoint]) -> None:
        """Double each bound that holds a multiplier back, and start again (section 3.3)."""
        held = [m for side, m in self._multipliers.items() if self._held_back(side, plays)]
        for multipliers in held:
            multipliers.beta *= 2
        if held:
            self.players = [RegretMinimizer(player.flow, player.rule) for player in self.players]
            for multipliers in self._multipliers.values():
                multipliers.restart()

    def _held_back(self, side: int, plays: list[LagrangianPoint]) -> bool:
        multipliers, region = self._multipliers[side], self._referee.regions[side]
        if region is None or not multipliers.near_bound:
            return False
        if not region.least:
            return True
        # Infeasible constraints' multipliers sit at any bound. It is too low only if violating
        # more than is needed pays, which shows as the two sides' guarantees overlapping.
        needless = total(region.restriction.excess(plays[side].plan)) - region.least
        if region.restriction.convex:
            return needless > self._referee.context.gap
        overlap = sum(self._referee.earned(s, plays[s].plan, plays[1 - s]) for s in SIDES)
        return overlap > multipliers.beta * needless / 2 > 0
