"""The global search of `nlp` and `cnlp` on SCIP."""

import math
from typing import Any

import numpy as np
import pyscipopt

from algorithms.baselines.zhang2022.bilinear import Bilinear
from algorithms.baselines.zhang2022.listener import Listener
from algorithms.numerics.lp import mip_scip
from algorithms.numerics.lp.mip import Outcome, Program
from algorithms.runtime.context import Context
from games.arrays import Floats

_EVENTS = pyscipopt.SCIP_EVENTTYPE


def search(
    program: Program,
    bilinear: Bilinear,
    context: Context,
    tolerance: float,
    listener: Listener,
    score_relaxed: bool,
) -> Outcome:
    model, x = mip_scip.load(program, listener.cost, context)
    for product, a, b in zip(bilinear.products, bilinear.left, bilinear.right, strict=True):
        context.check()
        model.addCons(x[product] == x[a] * x[b])
    own = bilinear.own.tolist()

    def members_plans(solution: Any) -> Floats:
        """Of `solution`, or with None of the current LP. Reading every column would be slow."""
        values = np.zeros(len(x))
        values[own] = [model.getSolVal(solution, x[column]) for column in own]
        return values

    def hear(event: int) -> None:
        if event == _EVENTS.BESTSOLFOUND:
            listener.hear([members_plans(model.getBestSol())])
        elif event & _EVENTS.NODESOLVED:
            listener.hear(bound=mip_scip.dual_bound(model), nodes=1)

    def suggest() -> Floats | None:
        listener.offer((), mip_scip.dual_bound(model))
        return listener.score(members_plans(None))

    heuristic = suggest if score_relaxed else None
    return mip_scip.optimise(model, x, context, 0.0, math.inf, tolerance, hear, heuristic)
