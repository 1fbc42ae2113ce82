"""The sequence-form LP (Koller, Megiddo and von Stengel 1996), with linear constraints added."""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from algorithms.constraints.lagrangian_bounds import LagrangianBounds, LagrangianPoint
from algorithms.constraints.region import PRECISE, Region
from algorithms.numerics.lp.highs import Model
from algorithms.numerics.lp.maxmin import MaxminLP
from algorithms.runtime.bounds import OPPONENT, TEAM
from games.arrays import Floats

SMALL = 3000  # sequences of both players, up to which simplex takes a fraction of a second

_BYTES_PER_ENTRY = 200  # the least that HiGHS needs for each entry of the matrix


def solve_exactly(bounds: LagrangianBounds, method: str = "choose") -> None:
    """Solve a two-player game with linear constraints by one LP, and report the bounds.

    The team's constraints are rows of the LP, and the opponent's multipliers are columns.
    """
    bilinear, context, (ours, theirs) = bounds.bilinear, bounds.context, bounds.regions
    context.reserve(_BYTES_PER_ENTRY * bilinear.payoffs[TEAM].nnz)
    if method == "choose":
        method = "simplex" if sum(flow.edges for flow in bilinear.flows) <= SMALL else "ipm"
    with context.phase("master"):
        lp = MaxminLP(bilinear.flows[OPPONENT], solver=method, **PRECISE)
        lp.add_flow(bilinear.flows[TEAM], bilinear.payoffs[TEAM])
        rows = ours.constrain(lp.model, lp.first_weight) if ours else slice(0)
        columns = _dualise(lp.model, theirs) if theirs else slice(0)
        primal, dual = lp.model.solve(context)
    plan = bilinear.flows[TEAM].realize(primal[lp.first_weight :][: bilinear.flows[TEAM].edges])
    reply = bilinear.flows[OPPONENT].realize(dual[: bilinear.flows[OPPONENT].edges])
    bounds.report(
        [
            _lagrangian_point(plan, ours, dual[rows]),
            _lagrangian_point(reply, theirs, primal[columns]),
        ]
    )


def add_multipliers(model: Model, matrix: csr_array, bounds: Floats) -> slice:
    """Dualise the opponent's `matrix @ plan <= bounds` in a `MaxminLP`; return the new columns."""
    first = model.columns
    model.add_columns(-bounds, 0.0, np.inf, -matrix.T)
    return slice(first, model.columns)


def _dualise(model: Model, region: Region) -> slice:
    columns = add_multipliers(model, region.matrix, region.bounds)
    if region.allowance:  # which costs the team its size times the largest multiplier
        count, unit = len(region.norm), region.norm.max()
        model.add_columns([-region.allowance / unit], 0.0, np.inf)
        caps = [csr_array((count, columns.start)), eye_array(count), -region.norm[:, None] / unit]
        model.add_rows(-np.inf, 0.0, hstack(caps))
    return columns


def _lagrangian_point(plan: Floats, region: Region | None, duals: Floats) -> LagrangianPoint:
    if region is None:
        return LagrangianPoint(plan, duals, np.zeros(len(plan)))
    multipliers = np.maximum(duals, 0.0) / region.norm
    return LagrangianPoint(plan, multipliers, region.restriction.penalty(multipliers))
