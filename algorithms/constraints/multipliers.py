"""Projected gradient ascent on a side's multipliers (Davis, Waugh and Bowling 2019, eq. 11)."""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.constraints.region import Region
from algorithms.model.restriction import Restriction
from games.arrays import Floats
from games.flow import Flow

_NEAR_BOUND = 0.9
# Default steps, for payoffs that span 1 and a largest weight of 1. On the transit game this is
# close to the paper's constant step of 1.
_STEP = {"constant": 0.3, "sqrt": 3.0, "adaptive": 0.3}


@dataclass(frozen=True)
class Ascent:
    """The settings of gradient ascent on the multipliers.

    `step` is the step size and `beta` the multipliers' upper bound, both in the game's units. With
    None, they are derived from the payoffs and the constraints' weights.
    """

    schedule: str = "constant"
    step: float | None = None
    beta: float | None = None
    doubling: bool = True


class Multipliers:
    """A Lagrange multiplier in [0, `beta`] for each constraint function, with running averages."""

    def __init__(self, region: Region, ascent: Ascent, scale: float, spread: float) -> None:
        self.restriction = region.restriction
        self._schedule = ascent.schedule
        (flow,) = region.flows
        norm = np.r_[region.norm, _convex_ranges(self.restriction, flow)]
        self._step = (
            ascent.step / scale if ascent.step else _STEP[ascent.schedule] * spread / norm**2
        )
        self._norm = norm
        self.beta = ascent.beta / scale if ascent.beta else 4 * spread / norm.max(initial=1e-12)
        self.current = np.zeros(len(norm))
        self._squares = np.zeros(len(norm))
        self._edges = flow.edges
        self.restart()

    def restart(self) -> None:
        """Forget the averages and the step count, but keep the current multipliers."""
        self._steps, self._weight = 0, 0.0
        self._total = np.zeros(len(self.current))
        self._total_tangent = np.zeros(self._edges)

    def update(self, plan: Floats, weight: float) -> Floats:
        """Take one ascent step at `plan`, and return the penalty [edges] of Algorithm 1, line 5."""
        excess, gradients = self.restriction.linearise(plan)
        self._steps += 1
        step = self._step
        if self._schedule == "sqrt":
            step = step / math.sqrt(self._steps)
        elif self._schedule == "adaptive":
            self._squares += (excess / self._norm) ** 2
            step = step / np.sqrt(self._squares + 1e-12)
        self.current = np.clip(self.current + step * excess, 0.0, self.beta)
        self._weight += weight
        self._total += weight * self.current
        tilt = self.restriction.penalty(self.current)
        for index, gradient in enumerate(gradients, len(excess) - len(gradients)):
            # The average of these tangents bounds a function from below even at its corners.
            tangent = self.current[index] * gradient
            tangent[0] += self.current[index] * (excess[index] - gradient @ plan)
            self._total_tangent += weight * tangent
            tilt += tangent
        return tilt

    def average(self) -> tuple[Floats, Floats]:
        """Return the average multipliers, and the average penalty [edges]."""
        mean = self._total / self._weight
        return mean, self.restriction.penalty(mean) + self._total_tangent / self._weight

    @property
    def near_bound(self) -> bool:
        """Whether any average multiplier is close to `beta`, which may then be too small."""
        return bool((self._total >= _NEAR_BOUND * self.beta * self._weight).any())


def _convex_ranges(restriction: Restriction, flow: Flow) -> Floats:
    """Estimate the range of each convex function from a few sampled plans."""
    if not restriction.convex:
        return np.zeros(0)
    rng = np.random.default_rng(0)
    plans = [flow.uniform(), *(flow.sample(np.ones(flow.edges), rng) for _ in range(10))]
    values = np.array([restriction.excess(plan)[-len(restriction.convex) :] for plan in plans])
    ranges = np.maximum(
        np.ptp(values, axis=0), np.abs(restriction.linearise(plans[0])[1]).max(axis=1)
    )
    return np.where(ranges, ranges, 1.0)
