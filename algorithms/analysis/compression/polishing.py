"""Finish a lottery by linear programs against a lone opponent."""

import numpy as np
from scipy.sparse import block_diag, csr_array, hstack, vstack

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side, TermGame
from algorithms.numerics.lp.maxmin import MaxminLP
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats, offsets


def polished(
    game: TermGame,
    weights: Floats,
    plans: list[JointPlan],
    free: Bools,
    radius: float,
    context: Context,
) -> tuple[Floats, list[JointPlan]]:
    """Optimise the weights and the `free` [profiles, members] plans by an LP, within `radius`.

    The payoff is linear in a weight and in one member's plan, so with one free in each profile the
    answer is exact. With more it is the optimum of a first-order model.
    """
    side, (opponent,) = game.team, game.opponent.flows
    reaches, conserving, centres = [], [], []
    for weight, plan, moving in zip(weights, plans, free, strict=True):
        members = np.flatnonzero(moving).tolist()
        # A profile's columns are its weight, and then each free member's plan times that.
        fixed = csr_array((1 - len(members)) * side.reach(plan)[None])
        reaches += [fixed, *(_slope(side, plan, member) for member in members)]
        rows = [side.flows[member].constraints() for member in members]
        roots = np.concatenate([np.arange(own.shape[0]) == 0 for own in rows])
        conserving.append(hstack([csr_array(-1.0 * roots[:, None]), block_diag(rows)]))
        centres += [weight * own for own in (np.ones(1), *(plan[member] for member in members))]
    centre, starts = np.concatenate(centres), offsets([rows.shape[1] for rows in conserving])
    total = csr_array(np.isin(np.arange(len(centre)), starts)[None].astype(float))
    own = vstack([total, block_diag(conserving)])
    program = MaxminLP(opponent)
    program.add_rows((np.arange(own.shape[0]) == 0).astype(float))
    program.add_weights(vstack(reaches) @ game.payoff, own)
    columns = program.first_weight + np.arange(len(centre))
    program.model.set_bounds(columns, np.maximum(centre - radius, 0.0), centre + radius)
    scaled = np.maximum(program.solve(context)[0], 0.0)
    found = iter(np.split(scaled, offsets([*map(len, centres)])[1:]))
    improved = []
    for plan, moving in zip(plans, free, strict=True):
        alive = next(found)[0] > 0
        moved = [next(found) if is_free else None for is_free in moving]
        improved.append(
            tuple(
                flow.realize(new) if alive and new is not None else old
                for flow, old, new in zip(side.flows, plan, moved, strict=True)
            )
        )
    return scaled[starts[:-1]] / scaled[starts[:-1]].sum(), improved


def _slope(side: Side, plan: JointPlan, member: int) -> csr_array:
    """How much each of `member`'s sequences adds to each term, the partners held still."""
    size = side.flows[member].edges
    others = side.reach((*plan[:member], np.ones(size), *plan[member + 1 :]))
    played = np.flatnonzero(others)
    return csr_array((others[played], (side.sequences[member, played], played)), (size, side.terms))
