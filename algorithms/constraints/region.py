"""A side's feasible region: testing that it is not empty, and moving plans into it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack

from algorithms.model.restriction import Restriction
from algorithms.numerics.lp.highs import Model
from algorithms.runtime.context import Context, Stop
from games.arrays import Floats, offsets
from games.flow import Flow

TOLERANCE = 1e-9  # an excess that counts as none, as a share of the constraint's largest weight
PRECISE = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-9}

_NAMES_SHOWN = 10


class Region:
    """The realization plans whose constraint violations sum to at most `allowance`.

    That is 0 unless the constraints are infeasible and `relax` is set. The region is then the
    least-violating plans (Davis, Waugh and Bowling 2019, Appendix C).
    """

    def __init__(
        self, flows: Sequence[Flow], restriction: Restriction, context: Context, relax: bool = False
    ) -> None:
        self.flows, self.restriction, self.relax = flows, restriction, relax
        self._context = context
        rows = restriction.inequalities
        self.norm = rows.norm
        # The inequalities, with weights of at most 1, since solvers' tolerances are absolute.
        self.matrix = csr_array(diags_array(1 / rows.norm) @ rows.matrix)
        self.bounds = np.clip(rows.bounds / rows.norm, -1e15, 1e15)
        self.allowance = 0.0  # some plan's total excess
        self.least = 0.0  # proven: no plan's total excess is less
        self.offenders: list[str] = []
        self.anchor = self._most_interior()  # the plan furthest inside that is known
        self._anchor_excess = restriction.excess(self.anchor)
        if relax and restriction.convex:
            self.allowance = total(self._anchor_excess)

    @property
    def has_interior(self) -> bool:
        """Whether the anchor satisfies every linear inequality strictly."""
        return bool((self._anchor_excess[: len(self.norm)] < -TOLERANCE * self.norm).all())

    def contains(self, plan: Floats) -> bool:
        """Return whether `plan` is in the region, to within the tolerance."""
        excess = self.restriction.excess(plan)
        norm = np.r_[self.norm, np.full(len(self.restriction.convex), 1e-3)]
        if self.least:
            return total(excess) <= self.least + TOLERANCE * norm.sum()
        return bool((excess <= TOLERANCE * norm).all())

    def repair(self, plan: Floats) -> Floats:
        """Return a plan in the region near `plan`, or else the least infeasible one found."""
        excess = self.restriction.excess(plan)
        if self.relax and self.restriction.convex:
            self.allowance = min(self.allowance, total(excess))
            if self.least:
                return plan
        linear = slice(len(self.norm))
        broken = excess[linear] > TOLERANCE * self.norm
        if broken.any() and not self.has_interior and not self.contains(plan):
            plan = self._nearest(plan)
            excess = self.restriction.excess(plan)
        if self.restriction.convex and _convex_violation(excess, linear) < _convex_violation(
            self._anchor_excess, linear
        ):
            self.anchor, self._anchor_excess = plan, excess
        # By convexity, each excess falls at least linearly on the way to the anchor.
        repairable = (excess > 0) & (self._anchor_excess < 0)
        repairable[linear] &= self.has_interior
        share = (excess[repairable] / (excess - self._anchor_excess)[repairable]).max(initial=0.0)
        return plan + share * (self.anchor - plan)

    def refute(self, multipliers: Floats, penalty: Floats) -> None:
        """Try to prove infeasibility from a `penalty` [plan] that no feasible plan pays."""
        (flow,) = self.flows
        unavoidable = -flow.best_response(-penalty)[0]
        if unavoidable > TOLERANCE * np.abs(penalty).sum():
            self._infeasible(unavoidable / multipliers.max(), multipliers)

    def constrain(self, model: Model, first: int) -> slice:
        """Confine the plan in `model`'s columns from `first` on; return the inequalities' rows."""
        count, row, column = len(self.norm), model.rows, model.columns
        blocks = [csr_array((count, first)), self.matrix]
        if self.allowance:
            model.add_columns(np.zeros(count), 0.0, np.inf)
            blocks += [csr_array((count, column - first - self.matrix.shape[1])), -eye_array(count)]
        model.add_rows(-np.inf, self.bounds, hstack(blocks))
        if self.allowance:
            budget = np.r_[np.zeros(column), self.norm] / self.norm.max()
            model.add_rows(-np.inf, self.allowance / self.norm.max(), csr_array(budget[None]))
        return slice(row, row + count)

    def split(self, plan: Floats) -> tuple[Floats, ...]:
        """Split `plan` into its members' parts, each made an exact realization plan."""
        parts = np.split(plan, offsets([flow.edges for flow in self.flows])[1:])
        return tuple(flow.realize(part) for flow, part in zip(self.flows, parts, strict=False))

    def _most_interior(self) -> Floats:
        """Return the plan with the widest margin, or else with the least total violation."""
        count, size = self.matrix.shape
        if count == 0:
            return np.concatenate([flow.uniform() for flow in self.flows])
        if count == len(self.flows) == 1:
            plan = self.flows[0].best_response(-self.matrix.toarray()[0])[1]
            if (self.matrix @ plan <= self.bounds).all():
                return plan
        model = self._plans()
        model.add_columns([1.0], -np.inf, 1.0)
        model.add_rows(-np.inf, self.bounds, hstack([self.matrix, np.ones((count, 1))]))
        columns, duals = model.solve(self._context)
        if columns[size] >= -TOLERANCE / 10:
            return np.concatenate(self.split(columns))
        conflict = duals[-count:]
        model = self._plans()
        model.add_columns(-self.norm / self.norm.max(), 0.0, np.inf)
        model.add_rows(-np.inf, self.bounds, hstack([self.matrix, -eye_array(count)]))
        plan = np.concatenate(self.split(model.solve(self._context)[0]))
        rows = self.restriction.inequalities
        excess = rows.matrix @ plan - rows.bounds
        self.allowance = total(excess)
        self._infeasible(self.allowance, conflict + (excess > TOLERANCE * self.norm))
        return plan

    def _infeasible(self, least: float, weights: Floats) -> None:
        """Record a proof of infeasibility with these constraint `weights`; stop unless relaxed."""
        self.least = max(self.least, least)
        owners = np.unique(self.restriction.owner[np.flatnonzero(weights > 1e-6 * weights.max())])
        self.offenders = [self.restriction.names[owner] for owner in owners]
        if not self.relax:
            raise infeasible([self], self._context)

    def _nearest(self, plan: Floats) -> Floats:
        """The plan in the region that has the most flow in common with `plan`."""
        self._overlap.set_bounds(np.arange(len(plan), 2 * len(plan)), 0.0, plan)
        return np.concatenate(self.split(self._overlap.solve(self._context)[0]))

    @cached_property
    def _overlap(self) -> Model:
        model, size = self._plans(), self.matrix.shape[1]
        model.add_columns(np.ones(size), 0.0, 0.0)
        model.add_rows(0.0, np.inf, hstack([eye_array(size), -eye_array(size)]))
        self.constrain(model, 0)
        return model

    def _plans(self) -> Model:
        """An LP whose columns are the side's plan."""
        model = Model(**PRECISE)
        model.add_columns(np.zeros(self.matrix.shape[1]), 0.0, np.inf)
        supply = np.concatenate([np.arange(flow.decisions + 1) == 0 for flow in self.flows])
        model.add_rows(supply, supply, block_diag([flow.constraints() for flow in self.flows]))
        return model


def infeasible(regions: Sequence[Region], context: Context) -> Stop:
    """Record which constraints cannot all hold, and return the `Stop` that ends the run."""
    names = [name for region in regions for name in region.offenders]
    by_side = {region.restriction.seats: region.least for region in regions if region.least}
    context.details |= {"offenders": names, "least_violation": by_side}
    least = sum(by_side.values())
    shown = ", ".join(map(repr, names[:_NAMES_SHOWN]))
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return Stop(
        "infeasible",
        f"no strategy satisfies {shown}{more}: the violations total at least {least:.3g}",
    )


def total(excess: Floats) -> float:
    """Return the total violation, which is the sum of the positive entries of `excess`."""
    return float(np.maximum(excess, 0.0).sum())


def _convex_violation(excess: Floats, linear: slice) -> float:
    """Return the largest excess of a convex function, or infinity if a linear one is violated."""
    convex = excess[linear.stop :].max()
    return convex if (excess[linear] <= TOLERANCE).all() else np.inf
