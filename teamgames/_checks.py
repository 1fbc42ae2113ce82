"""Check arrays that users hand to the parts. Compiled kernels would read past their ends."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.oracles.pricing import SemiRandomized
from games.arrays import Floats
from games.errors import InputError
from games.flow import Flow

_ROUNDING = 1e-5  # that a solver may leave in a plan


def checked_objective(side: Side, objective: ArrayLike) -> Floats:
    """Return `objective` as floats, if it has a finite number for each of the side's terms."""
    gains = np.array(objective, np.float64)
    if gains.shape != (side.terms,):
        raise InputError(
            f"the objective must have a number for each of the side's {side.terms} terms, "
            f"but its shape is {gains.shape}"
        )
    if not np.isfinite(gains).all():
        raise InputError("the objective must be finite")
    return gains


def checked_plans(side: Side, plans: Iterable[Sequence[ArrayLike]]) -> list[JointPlan]:
    """Check that `plans` are joint plans of `side`, and return them without rounding error."""
    checked: list[JointPlan] = []
    for plan in plans:
        if not hasattr(plan, "__len__") or len(plan) != side.members:
            raise InputError(
                f"give a list of joint plans, each with {side.members} realization plans: "
                "one for each member"
            )
        joint = tuple(map(_realized, side.flows, plan, side.players))
        is_hybrid = isinstance(plan, SemiRandomized)
        checked.append(SemiRandomized.of(joint, getattr(plan, "free", 0)) if is_hybrid else joint)
    return checked


def _realized(flow: Flow, given: ArrayLike, player: int) -> Floats:
    own = np.array(given, np.float64)
    if own.shape != (flow.edges,):
        raise InputError(
            f"a plan for seat {player + 1} must have a number for each of its {flow.edges} "
            f"sequences in side.flows, but its shape is {own.shape}"
        )
    plan = flow.realize(np.where(own > 1e-9, own, 0.0))
    if not np.abs(plan - own).max() <= _ROUNDING:
        raise InputError(
            f"the plan for seat {player + 1} is not a realization plan; "
            "flow.realize(weights) makes one"
        )
    return plan
