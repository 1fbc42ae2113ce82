"""`mip.maximise` on SCIP."""

import math
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from algorithms.context import Context
from algorithms.programs.highs import SolverError
from algorithms.programs.mip import Outcome, Program
from games.arrays import Floats

_FINISHED = ("optimal", "gaplimit")
_LIMITS = ("timelimit", "userinterrupt")


def maximise(
    program: Program,
    cost: Floats,
    context: Context,
    gap: float,
    seconds: float,
    start: Floats | None,
) -> Outcome:
    model, variables = load(program, cost)
    if start is not None:
        guess = model.createSol()
        for variable, value in zip(variables, start.tolist(), strict=True):
            guess[variable] = value
        model.addSol(guess)
    return optimise(model, variables, context, gap, seconds)


def load(program: Program, cost: Floats) -> tuple[pyscipopt.Model, list[Any]]:
    """A quiet model that maximises `cost`, and its variables in column order."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setMaximize()
    columns = (array.tolist() for array in (program.integer, program.lower, program.upper, cost))
    variables = [
        model.addVar(vtype="I" if whole else "C", lb=_finite(low), ub=_finite(high), obj=gain)
        for whole, low, high, gain in zip(*columns, strict=True)
    ]
    terms, matrix = [Term(variable) for variable in variables], program.matrix
    starts, places, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    ranges = zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    for row, (low, high) in enumerate(ranges):
        total = Expr({terms[places[k]]: values[k] for k in range(starts[row], starts[row + 1])})
        model.addCons(ExprCons(total, lhs=_finite(low), rhs=_finite(high)))
    return model, variables


def optimise(
    model: pyscipopt.Model, variables: list[Any], context: Context, gap: float, seconds: float
) -> Outcome:
    """Solve a maximising `model` until its `gap` closes, `seconds` pass or the run must stop."""
    model.setParams(
        {
            "limits/absgap": gap,
            "limits/time": min(seconds, context.seconds_left, model.infinity()),
            "numerics/feastol": 1e-7,
            "misc/catchctrlc": False,  # the run has its own handler, which the watch obeys
        }
    )
    model.includeEventhdlr(_Watch(context), "limits", "stops at the run's limits")
    model.optimizeNogil()
    status, bound = model.getStatus(), model.getDualbound()
    solutions = [np.array([found[v] for v in variables]) for found in model.getSols()]
    unproven = model.isInfinity(abs(bound))
    model.free()  # the watch makes a reference cycle, which would hold SCIP's memory
    if status == "infeasible":
        return Outcome([], -math.inf, finished=True)
    if status not in _FINISHED + _LIMITS:
        raise SolverError(f"SCIP ended with status: {status}")
    return Outcome(solutions, math.inf if unproven else bound, status in _FINISHED)


class _Watch(pyscipopt.Eventhdlr):
    def __init__(self, context: Context) -> None:
        self._context = context

    def eventinit(self) -> None:
        kinds = pyscipopt.SCIP_EVENTTYPE
        for kind in (kinds.PRESOLVEROUND, kinds.LPEVENT, kinds.ROWADDEDLP, kinds.NODESOLVED):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: object) -> None:
        if self._context.reason_to_stop():
            self.model.interruptSolve()


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
