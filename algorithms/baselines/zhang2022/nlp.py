"""`nlp` and `cnlp`: a TME by global non-convex search (Zhang, An and Subrahmanian 2022)."""

import math
from importlib import import_module

from algorithms.baselines.search_bound import SearchedBound
from algorithms.baselines.zhang2022.bilinear import Bilinear, only_products
from algorithms.baselines.zhang2022.callbacks import SearchCallbacks
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.numerics.lp.mip import Outcome, Precision, load_solver
from algorithms.runtime.context import Context
from algorithms.tme.relevant import relevant
from algorithms.tme.setting import begin


def nlp(
    problem: Problem, context: Context, solver: str, presolve: bool, score_relaxed: bool
) -> None:
    """Solve the plain non-convex program, the paper's program 2."""
    game = begin(problem, context, presolve=presolve)
    joint = only_products(game.team)
    _search(game, Bilinear(game, joint, correlated=False), context, solver, score_relaxed)


def cnlp(
    problem: Problem, context: Context, solver: str, presolve: bool, score_relaxed: bool
) -> None:
    """Solve the non-convex program with correlation-plan constraints, the paper's program 8."""
    game = begin(problem, context, presolve=presolve)
    joint = relevant(game.team, context)
    _search(game, Bilinear(game, joint, correlated=True), context, solver, score_relaxed)


def _search(
    game: TermGame, bilinear: Bilinear, context: Context, solver: str, score_relaxed: bool
) -> None:
    entry_bytes = load_solver(solver, context).BYTES_PER_ENTRY
    search = import_module(f"algorithms.baselines.zhang2022.on_{solver}").search
    program, bound = bilinear.builder().build(payoff_rows=True), SearchedBound(game, context)
    context.reserve(entry_bytes * program.matrix.nnz)
    cost, gap = bilinear.cost(program.columns), context.gap / game.scale / 4
    for precision in Precision.to_try(program, cost, solver, gap):
        callbacks = SearchCallbacks(game, bilinear, context, bound, precision.margin, cost)
        with context.phase("master"):
            found = search(
                program, bilinear, context, precision.tolerance, callbacks, score_relaxed
            )
        callbacks.offer(found.solutions, found.bound)
        if not found.failure:
            break
    bound.offer(Outcome([], math.inf, False, precision.margin, found.failure))
    bound.report(iterations=int(not context.iterations), exhausted=True)
