"""The global search of `nlp` and `cnlp` on Gurobi, which their paper used."""

import math

from algorithms.baselines.zhang2022.bilinear import Bilinear
from algorithms.baselines.zhang2022.callbacks import SearchCallbacks
from algorithms.numerics.lp import mip_gurobi
from algorithms.numerics.lp.mip import Outcome, Program
from algorithms.numerics.lp.mip_gurobi import GRB
from algorithms.runtime.context import Context

_CALL = GRB.Callback


def search(
    program: Program,
    bilinear: Bilinear,
    context: Context,
    tolerance: float,
    callbacks: SearchCallbacks,
    score_relaxed: bool,
) -> Outcome:
    """Solve `program` with the products of `bilinear` as Gurobi's non-convex constraints."""
    with mip_gurobi.loaded(program, callbacks.cost) as (model, x):
        if len(bilinear.products):
            model.addConstr(x[bilinear.products] == x[bilinear.left] * x[bilinear.right])
        model.Params.NonConvex, earlier = 2, context.iterations

        def on_progress(where: int) -> None:
            if where == _CALL.MIPSOL:
                callbacks.on_progress([model.cbGetSolution(x)])
            elif where == _CALL.MIP:
                nodes = earlier + int(model.cbGet(_CALL.MIP_NODCNT)) - context.iterations
                bound = mip_gurobi.dual_bound(model.cbGet(_CALL.MIP_OBJBND))
                callbacks.on_progress(bound=bound, nodes=max(nodes, 0))
            elif score_relaxed and where == _CALL.MIPNODE:
                solved = model.cbGet(_CALL.MIPNODE_STATUS) == GRB.OPTIMAL
                if solved and (better := callbacks.score(model.cbGetNodeRel(x))) is not None:
                    model.cbSetSolution(x, better)

        return mip_gurobi.optimise(model, x, context, 0.0, math.inf, tolerance, on_progress)
