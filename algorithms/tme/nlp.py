"""`nlp` and `cnlp`: SCIP's global search on the programs of Zhang, An and Subrahmanian 2022."""

import math
from typing import Any

import numpy as np
import pyscipopt

from algorithms.problem import Problem
from algorithms.programs import mip_scip
from algorithms.running.context import Context
from algorithms.tme.bilinear import Bilinear, only_products
from algorithms.tme.relevant import relevant
from algorithms.tme.setting import Setting


def nlp(problem: Problem, context: Context) -> None:
    """Program 2."""
    setting = Setting.of(problem, context)
    joint = only_products(setting.game.team)
    _search(setting, Bilinear(setting.game, joint, correlated=False), context)


def cnlp(problem: Problem, context: Context) -> None:
    """Program 8."""
    setting = Setting.of(problem, context)
    joint = relevant(setting.game.team, context)
    _search(setting, Bilinear(setting.game, joint, correlated=True), context)


def _search(setting: Setting, bilinear: Bilinear, context: Context) -> None:
    program = bilinear.builder().build()
    context.reserve(mip_scip.BYTES_PER_ENTRY * program.matrix.nnz)
    model, x = mip_scip.load(program, bilinear.cost(program.columns), context)
    for product, left, right in zip(bilinear.products, bilinear.left, bilinear.right, strict=True):
        context.check()
        model.addCons(x[product] == x[left] * x[right])
    model.includeEventhdlr(_Progress(setting, bilinear, x, context), "progress", "traces bounds")
    with context.phase("master"):
        # SCIP's own gap is from an incumbent that may be slightly infeasible, so it is not used.
        outcome = mip_scip.optimise(model, x, context, gap=0.0, seconds=math.inf)
    for solution in outcome.solutions:
        setting.offer(context, bilinear.plan(solution))
    if math.isfinite(outcome.bound):
        setting.offer_bound(context, outcome.bound)
    context.report(iterations=int(not context.iterations))


class _Progress(pyscipopt.Eventhdlr):
    """Passes on SCIP's strategies and bounds as it finds them. An iteration is a node."""

    def __init__(
        self, setting: Setting, bilinear: Bilinear, variables: list[Any], context: Context
    ) -> None:
        self._setting, self._bilinear, self._variables = setting, bilinear, variables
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
            self._setting.offer(context, self._bilinear.plan(solution))
        else:
            context.iterations += 1
            if not model.isInfinity(abs(bound := model.getDualbound())):
                self._setting.offer_bound(context, bound)
        if context.closed:
            model.interruptSolve()
        elif context.upper - context.lower < 0.99 * self._traced:
            self._traced = context.upper - context.lower
            context.record_step()
