"""`nlp` and `cnlp`: SCIP's global search on the programs of Zhang, An and Subrahmanian 2022."""

import math
from typing import Any

import numpy as np
import pyscipopt

from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.numerics import mip_scip
from algorithms.papers.zhang2022.bilinear import Bilinear, only_products
from algorithms.running.context import Context
from algorithms.tme.relevant import relevant
from algorithms.tme.setting import begin, offer_bound, offer_plan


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
    program = bilinear.builder().build()
    context.reserve(mip_scip.BYTES_PER_ENTRY * program.matrix.nnz)
    model, x = mip_scip.load(program, bilinear.cost(program.columns), context)
    for product, left, right in zip(bilinear.products, bilinear.left, bilinear.right, strict=True):
        context.check()
        model.addCons(x[product] == x[left] * x[right])
    model.includeEventhdlr(_Progress(game, bilinear, x, context), "progress", "traces bounds")
    with context.phase("master"):
        # SCIP's own gap is from an incumbent that may be slightly infeasible, so it is not used.
        outcome = mip_scip.optimise(model, x, context, gap=0.0, seconds=math.inf)
    for solution in outcome.solutions:
        offer_plan(game, context, bilinear.plan(solution))
    if math.isfinite(outcome.bound):
        offer_bound(game, context, outcome.bound)
    context.report(iterations=int(not context.iterations))


class _Progress(pyscipopt.Eventhdlr):
    """Passes on SCIP's strategies and bounds as it finds them. An iteration is a node."""

    def __init__(
        self, game: TermGame, bilinear: Bilinear, variables: list[Any], context: Context
    ) -> None:
        self._game, self._bilinear, self._variables = game, bilinear, variables
        self._context = context
        self._traced = math.inf  # the gap at the last step

    def eventinit(self) -> None:
        kinds = pyscipopt.SCIP_EVENTTYPE
        for kind in (kinds.BESTSOLFOUND, kinds.NODESOLVED):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        model, context = self.model, self._context
        if event.getType() == pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND:
            best = model.getBestSol()
            solution = np.array([best[variable] for variable in self._variables])
            offer_plan(self._game, context, self._bilinear.plan(solution))
        else:
            context.iterations += 1
            if not model.isInfinity(abs(bound := model.getDualbound())):
                offer_bound(self._game, context, bound)
        if context.closed:
            model.interruptSolve()
        elif context.upper - context.lower < 0.99 * self._traced:
            self._traced = context.upper - context.lower
            context.record_step()
