"""`nlp` and `cnlp`: SCIP's global search on the programs of Zhang, An and Subrahmanian 2022."""

import math
from dataclasses import replace

import numpy as np
import pyscipopt

from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.numerics import mip_scip
from algorithms.numerics.mip import Outcome, Precision, Program, cost_scale
from algorithms.papers.searched import SearchedBound
from algorithms.papers.zhang2022.bilinear import Bilinear, only_products
from algorithms.running.context import Context, Stop
from algorithms.tme.relevant import relevant
from algorithms.tme.setting import begin, offer_plan


def nlp(problem: Problem, context: Context) -> None:
    """Program 2."""
    game = begin(problem, context)
    joint = only_products(game.team)
    _search(game, Bilinear(game, joint, correlated=False), context)


def cnlp(problem: Problem, context: Context) -> None:
    """Program 8."""
    game = begin(problem, context)
    joint = relevant(game.team, context)
    _search(game, Bilinear(game, joint, correlated=True), context)


def _search(game: TermGame, bilinear: Bilinear, context: Context) -> None:
    program, bound = bilinear.builder().build(payoff_rows=True), SearchedBound(game, context)
    context.reserve(mip_scip.BYTES_PER_ENTRY * program.matrix.nnz)
    cost, gap = bilinear.cost(program.columns), context.gap / game.scale / 4
    for precision in Precision.to_try(program, cost, "scip", gap):
        search = _Search(game, bilinear, context, bound, precision)
        if not (failure := search.run(program)):
            break
    bound.offer(Outcome([], math.inf, False, precision.margin, failure))
    bound.report(iterations=int(not context.iterations), exhausted=True)


class _Search:
    """Passes on SCIP's strategies and bounds as it finds them. An iteration is a node."""

    def __init__(
        self,
        game: TermGame,
        bilinear: Bilinear,
        context: Context,
        bound: SearchedBound,
        precision: Precision,
    ) -> None:
        self._game, self._bilinear, self._context = game, bilinear, context
        self._bound, self._precision = bound, precision
        self._traced = math.inf  # the gap at the last step

    def run(self, program: Program) -> str:
        """Search, and say why SCIP gave up if it did."""
        bilinear, context = self._bilinear, self._context
        self._scale = cost_scale(cost := bilinear.cost(program.columns))
        self._model, self._variables = model, x = mip_scip.load(
            program, cost * self._scale, context
        )
        for product, a, b in zip(bilinear.products, bilinear.left, bilinear.right, strict=True):
            context.check()
            model.addCons(x[product] == x[a] * x[b])
        tolerance = self._precision.tolerance
        with context.phase("master"):
            # SCIP's own gap is not used: its incumbent may be slightly infeasible.
            found = mip_scip.optimise(model, x, context, 0.0, math.inf, tolerance, self._hear)
        self._offer(replace(found, failure=""))
        return found.failure

    def _offer(self, found: Outcome) -> None:
        for solution in found.solutions:
            offer_plan(self._game, self._context, self._bilinear.plan(solution))
        margin = self._precision.margin
        self._bound.offer(replace(found, bound=found.bound / self._scale + margin, margin=margin))

    def _hear(self, event: int) -> None:
        model, context, kinds = self._model, self._context, pyscipopt.SCIP_EVENTTYPE
        if event == kinds.BESTSOLFOUND:
            best = model.getBestSol()
            solution = np.array([best[variable] for variable in self._variables])
            self._offer(Outcome([solution], math.inf, finished=False))
        elif event & kinds.NODESOLVED:
            context.iterations += 1
            self._offer(Outcome([], mip_scip.dual_bound(model), finished=False))
        else:
            return
        if stop := Stop("optimal") if context.closed else self._bound.reason_to_stop():
            raise stop
        if context.upper - context.lower < 0.99 * self._traced:
            self._traced = context.upper - context.lower
            context.record_step()
