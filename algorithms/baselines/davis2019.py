"""Constrained CFR and the constrained LP (Davis, Waugh and Bowling 2019).

Constrained CFR adds Lagrange multipliers to CFR's utilities, and updates them by projected gradient
ascent. Without constraints, the two are plain CFR and the sequence-form LP.
"""

from typing import Any

from algorithms.constraints.lagrangian_bounds import LagrangianBounds
from algorithms.constraints.lp import solve_exactly
from algorithms.constraints.multipliers import Ascent
from algorithms.constraints.self_play import SelfPlay
from algorithms.model.problem import Problem
from algorithms.numerics.regret import Rule
from algorithms.runtime.context import Context, Stop, Unsupported


def cfr(problem: Problem, context: Context, iterations: int) -> None:
    """Run CFR with alternating updates (Zinkevich, Johanson, Bowling and Piccione 2007)."""
    ccfr(problem, context, iterations, "cfr")


def cfr_plus(problem: Problem, context: Context, iterations: int) -> None:
    """Run CFR+ with linear averaging (Tammelin, Burch, Johanson and Bowling 2015)."""
    ccfr(problem, context, iterations, "cfr-plus")


def pcfr_plus(problem: Problem, context: Context, iterations: int) -> None:
    """Run predictive CFR+ with quadratic averaging (Farina, Kroer and Sandholm 2021)."""
    ccfr(problem, context, iterations, "pcfr-plus")


def ccfr(
    problem: Problem,
    context: Context,
    iterations: int,
    rule: Rule,
    infeasible: str = "stop",
    **ascent: Any,
) -> None:
    """Run constrained CFR (Algorithm 1). `ascent` holds the fields of an `Ascent`."""
    bounds = LagrangianBounds(problem, context, relax=infeasible == "relax")
    SelfPlay(bounds, rule, Ascent(**ascent)).run(iterations)
    raise Stop("iteration_limit", f"reached the limit of {iterations:,} iterations")


def lp(problem: Problem, context: Context, method: str, infeasible: str = "stop") -> None:
    """Solve the sequence-form LP (Koller, Megiddo and von Stengel 1996), with any constraints."""
    if problem.convex:
        raise Unsupported("an LP takes only linear constraints; use ccfr for convex functions")
    solve_exactly(LagrangianBounds(problem, context, relax=infeasible == "relax"), method)
