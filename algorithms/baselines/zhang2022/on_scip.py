"""The global search of `nlp` and `cnlp` on SCIP."""

import math
from typing import Any

import numpy as np
import pyscipopt

from algorithms.baselines.zhang2022.bilinear import Bilinear
from algorithms.baselines.zhang2022.callbacks import SearchCallbacks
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
    callbacks: SearchCallbacks,
    score_relaxed: bool,
) -> Outcome:
    """Solve `program` with the products of `bilinear` as SCIP's nonlinear constraints."""
    model, x = mip_scip.load(program, callbacks.cost, context)
    for product, a, b in zip(bilinear.products, bilinear.left, bilinear.right, strict=True):
        context.check()
        model.addCons(x[product] == x[a] * x[b])
    own = bilinear.own.tolist()

    def members_plans(solution: Any) -> Floats:
        """Read only the members' plans, from `solution` or, if it is None, the current LP."""
        values = np.zeros(len(x))
        values[own] = [model.getSolVal(solution, x[column]) for column in own]
        return values

    def on_progress(event: int) -> None:
        if event == _EVENTS.BESTSOLFOUND:
            callbacks.on_progress([members_plans(model.getBestSol())])
        elif event & _EVENTS.NODESOLVED:
            callbacks.on_progress(bound=mip_scip.dual_bound(model), nodes=1)

    def suggest() -> Floats | None:
        callbacks.offer((), mip_scip.dual_bound(model))
        return callbacks.score(members_plans(None))

    heuristic = suggest if score_relaxed else None
    return mip_scip.optimise(model, x, context, 0.0, math.inf, tolerance, on_progress, heuristic)
