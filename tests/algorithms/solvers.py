"""Gurobi is optional, so what needs it is skipped where it is missing or its licence has ended."""

import pytest

from algorithms.numerics.lp.mip import load_solver
from algorithms.runtime.context import Context, Unsupported


def _why_not():
    try:
        load_solver("gurobi", Context())
    except Unsupported as refusal:
        return refusal.message
    return ""


needs_gurobi = pytest.mark.skipif(bool(_WHY_NOT := _why_not()), reason=_WHY_NOT)


def on_gurobi(*values):
    return pytest.param(*values, marks=needs_gurobi)


solvers = pytest.mark.parametrize("solver", ["highs", "scip", on_gurobi("gurobi")])
