"""Divide a set of joint plans in two, where the relaxation gains most from being mixed."""

import numpy as np

from algorithms.oracles.exact.relaxation.polytope import Polytope
from algorithms.oracles.exact.relaxation.primal_dual import PrimalDual
from games.arrays import Bools, Floats, Ints, totals
from games.kernel import kernel

# Added to both factors of a score, so that a sequence that seems pure can still be branched on.
_TRACE = float(np.finfo(np.float32).eps)


def branch(polytope: Polytope, allowed: Bools, state: PrimalDual) -> list[Bools]:
    """Return the `allowed` [sequences] plans without one sequence, and those with it.

    Each plan is in exactly one of the two. The list is empty if only one plan is allowed.
    """
    parent, decision = polytope.parent, polytope.first_action
    shares, own = state.plan[polytope.alone], polytope.own[:, polytope.terms]
    # What each term earns through correlation, which a plan that is pure there would give up.
    excess = state.gains[polytope.terms] * (state.plan[polytope.terms] - shares[own].prod(axis=0))
    direct = totals(own.ravel(), np.tile(excess, len(own)), len(parent))
    stake = np.abs(_with_later(parent, direct))
    fraction = np.maximum(np.minimum(shares, shares[parent] - shares), 0.0)
    undecided = np.flatnonzero(allowed & (np.bincount(decision, allowed)[decision] > 1))
    if not len(undecided):
        return []
    sequence = undecided[np.argmax(((fraction + _TRACE) * (stake + _TRACE))[undecided])]
    without, played = allowed.copy(), allowed.copy()
    without[sequence] = False
    while parent[sequence] != sequence:
        played[decision == decision[sequence]] = False
        played[sequence], sequence = True, parent[sequence]
    for half in (without, played):
        while (half & ~half[parent]).any():
            half &= half[parent]
    return [without, played]


@kernel
def _with_later(parent: Ints, amounts: Floats) -> Floats:
    """Add to each of `amounts` [sequences], in place, those of the sequences that follow it.

    A sequence must come after its `parent` [sequences].
    """
    for sequence in range(len(parent) - 1, -1, -1):
        if parent[sequence] != sequence:
            amounts[parent[sequence]] += amounts[sequence]
    return amounts
