"""Turn two-player solvers' plans and multipliers into proven bounds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.constraints.bilinear_game import BilinearGame
from algorithms.constraints.region import Region, infeasible, total
from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from algorithms.runtime.bounds import OPPONENT, SIDES, BoundReporter
from algorithms.runtime.context import Context, Stop
from games.arrays import Floats


class LagrangianPoint(NamedTuple):
    """One side's part of a saddle point of the Lagrangian, in the scaled payoffs."""

    plan: Floats
    multipliers: Floats  # on its own constraints
    penalty: Floats  # [plan]: linear, and never above the multipliers times the excesses


class LagrangianBounds:
    """Works out what each side's plan guarantees against the other's Lagrangian, and reports it.

    A plan is first moved into its side's region, so that what it guarantees bounds the value.
    Only convex functions with no known interior can prevent that.
    """

    def __init__(self, problem: Problem, context: Context, relax: bool = False) -> None:
        self.bilinear, self.context = BilinearGame.of(problem), context
        self._reporter = BoundReporter(context, self.bilinear.scale, self.bilinear.shift)
        self.restrictions = problem.restrictions
        self.regions = [
            Region([flow], restriction, context, relax) if restriction else None
            for flow, restriction in zip(self.bilinear.flows, self.restrictions, strict=True)
        ]
        self._players = problem.sides
        self._constrained = [region for region in self.regions if region]
        self._inside = [False, False]  # whether the plan kept for each side is in its region
        self._excess = [math.inf, math.inf]  # and its total excess
        self._note_offenders()
        start = [
            LagrangianPoint(
                r.anchor if r else flow.uniform(), np.zeros(len(c.owner)), np.zeros(flow.edges)
            )
            for flow, r, c in zip(self.bilinear.flows, self.regions, self.restrictions, strict=True)
        ]
        self._offer(start)

    def earned(self, side: int, plan: Floats, rival: LagrangianPoint) -> float:
        """Return a payoff that `plan` is sure of against every plan in the rival's region."""
        other, region = 1 - side, self.regions[1 - side]
        best = self.bilinear.flows[other].best_response(
            self.bilinear.payoffs[other] @ plan - rival.penalty
        )
        waived = region.allowance * rival.multipliers.max(initial=0.0) if region else 0.0
        return -best[0] - waived

    def report(self, points: Sequence[LagrangianPoint], iterations: int = 1) -> None:
        """Like `Context.report`, but the run is not over while a violation exceeds the gap."""
        context = self.context
        context.iterations += iterations
        for region, point in zip(self.regions, points, strict=True):
            if region and region.restriction.convex:
                self._refute(region, point)
        self._offer(points)
        context.record_step()
        if context.closed and all(map(self._settled, SIDES)):
            raise self._note_offenders() or Stop("optimal")
        context.check()

    def _refute(self, region: Region, point: LagrangianPoint) -> None:
        try:
            region.refute(point.multipliers, point.penalty)
        except Stop:
            context = self.context  # an infeasible problem has no value to bound
            context.lower, context.upper = -math.inf, math.inf
            context.team = context.opponent = None
            raise
        self._note_offenders()

    def _note_offenders(self) -> Stop | None:
        if any(region.offenders for region in self._constrained):
            return infeasible(self._constrained, self.context)
        return None

    def _settled(self, side: int) -> bool:
        region = self.regions[side]
        if not region or self._inside[side]:
            return True
        crossed = self.context.lower - self.context.upper > self.context.gap and not region.least
        return self._near(region, self._excess[side]) and not crossed

    def _near(self, region: Region, excess: float) -> bool:
        return excess - region.least <= self.context.gap

    def _offer(self, points: Sequence[LagrangianPoint]) -> None:
        for side, region in zip(SIDES, self.regions, strict=True):
            plan, rival = points[side].plan, points[1 - side]
            inside, excess = True, 0.0
            if region:
                plan = region.repair(plan)
                inside, excess = region.contains(plan), total(region.restriction.excess(plan))
                if side == OPPONENT and not (inside or self._near(region, excess)):
                    continue  # it proves nothing about the value
            strategy = Strategy.independent(self._players[side], [plan])
            # Bounds compare only between plans inside; otherwise the later plan is the better.
            if not (inside and self._inside[side]):
                self._reporter.withdraw(side)
            if self._reporter.offer(side, strategy, self.earned(side, plan, rival)):
                self._inside[side], self._excess[side] = inside, excess
                if restriction := self.restrictions[1 - side]:
                    prices = restriction.shadow_prices(rival.multipliers * self.bilinear.scale)
                    self._reporter.note_prices(prices)
