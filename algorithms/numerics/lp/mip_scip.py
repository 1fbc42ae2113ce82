"""`mip.maximise` on SCIP."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from algorithms.numerics.lp.callbacks import Shield
from algorithms.numerics.lp.mip import Outcome, Program
from algorithms.runtime.context import Context, Stop
from games.arrays import Floats

BYTES_PER_ENTRY = 400

_BATCH = 5000  # columns or rows between checks of the run's limits
_FINISHED = ("optimal", "gaplimit")
_LIMITS = ("timelimit", "userinterrupt")


def maximise(
    program: Program,
    cost: Floats,
    context: Context,
    gap: float,
    seconds: float,
    start: Floats | None,
    tolerance: float,
) -> Outcome:
    """Run `mip.maximise` on SCIP, with a scaled `cost` and this feasibility `tolerance`."""
    try:
        model, variables = load(program, cost, context)
    except Stop as stop:
        context.halt(stop)
        return Outcome([], math.inf, finished=False)
    if not program.presolve:
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    if start is not None:
        guess = model.createSol()
        for variable, value in zip(variables, start.tolist(), strict=True):
            guess[variable] = value
        model.addSol(guess)
    return optimise(model, variables, context, gap, seconds, tolerance)


def load(
    program: Program, cost: Floats, context: Context | None = None
) -> tuple[pyscipopt.Model, list[Any]]:
    """Return a quiet model that maximises `cost`, and its variables in column order.

    SCIP takes them one at a time, which is slow, so this stops at the limits of a `context`.
    """
    model, variables, matrix = pyscipopt.Model(), [], program.matrix
    model.hideOutput()
    model.setMaximize()
    for whole, low, high, gain in _each(
        context, program.integer, program.lower, program.upper, cost
    ):
        kind = "I" if whole else "C"
        variables.append(model.addVar(vtype=kind, lb=_finite(low), ub=_finite(high), obj=gain))
    rows = matrix.indptr[:-1], matrix.indptr[1:], program.row_lower, program.row_upper
    for start, stop, low, high in _each(context, *rows):
        entries = zip(
            matrix.indices[start:stop].tolist(), matrix.data[start:stop].tolist(), strict=True
        )
        total = Expr({Term(variables[column]): value for column, value in entries})
        model.addCons(ExprCons(total, lhs=_finite(low), rhs=_finite(high)))
    return model, variables


def optimise(
    model: pyscipopt.Model,
    variables: list[Any],
    context: Context,
    gap: float,
    seconds: float,
    tolerance: float,
    on_event: Callable[[int], None] | None = None,
    heuristic: Callable[[], Floats | None] | None = None,
) -> Outcome:
    """Solve a maximising `model` until its `gap` closes, `seconds` pass or the run must stop.

    `on_event` is given the type of each event. `heuristic` is called at each solved LP, and may
    return a solution. The bound is SCIP's own, not yet widened.
    """
    model.setParams(
        {
            "limits/absgap": gap,
            "limits/time": min(seconds, context.seconds_left, model.infinity()),
            "numerics/feastol": tolerance,
            "misc/catchctrlc": False,  # the run has its own handler, which the watch obeys
        }
    )
    shield = Shield(context)
    model.includeEventhdlr(_Watch(shield, on_event), "limits", "stops at the run's limits")
    if heuristic:
        timing = pyscipopt.SCIP_HEURTIMING.DURINGLPLOOP | pyscipopt.SCIP_HEURTIMING.AFTERLPNODE
        plugin = _Heuristic(shield, variables, heuristic)
        model.includeHeur(plugin, "callers", "the caller's", "u", timingmask=timing)
    try:
        with shield:
            status = _status(model)
        solutions = [np.array([found[v] for v in variables]) for found in model.getSols()]
        if status == "infeasible":
            return Outcome([], -math.inf, finished=True)
        if status not in _FINISHED + _LIMITS:
            return Outcome(solutions, math.inf, finished=False, failure=f"SCIP failed: {status}")
        return Outcome(solutions, dual_bound(model), status in _FINISHED)
    finally:
        model.free()  # the watch makes a reference cycle, which would hold SCIP's memory


def dual_bound(model: pyscipopt.Model) -> float:
    """Return SCIP's proven upper bound, or infinity if it has none."""
    bound = model.getDualbound()
    return math.inf if model.isInfinity(abs(bound)) else bound


def _status(model: pyscipopt.Model) -> str:
    try:
        model.optimizeNogil()
    except MemoryError:
        raise
    except Exception as error:  # PySCIPOpt has no class of its own for these
        return str(error).removeprefix("SCIP: ").rstrip("!")
    if (status := model.getStatus()) == "memlimit":
        raise MemoryError
    return status


class _Watch(pyscipopt.Eventhdlr):
    """An event handler that passes SCIP's events on, and interrupts it at the run's limits."""

    def __init__(self, shield: Shield, on_event: Callable[[int], None] | None) -> None:
        self._shield, self._on_event = shield, on_event

    def eventinit(self) -> None:
        kinds = pyscipopt.SCIP_EVENTTYPE
        frequent = kinds.PRESOLVEROUND, kinds.LPEVENT, kinds.ROWADDEDLP
        for kind in (*frequent, kinds.NODESOLVED, kinds.BESTSOLFOUND):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        if self._on_event:
            self._shield.call(self._on_event, event.getType())
        # SCIP refuses an interruption while it sets up its search, and the next event repeats it.
        if self._shield.must_stop() and self.model.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
            self._shield.call(self.model.interruptSolve)


class _Heuristic(pyscipopt.Heur):
    """A primal heuristic that offers SCIP the caller's suggested solutions."""

    def __init__(
        self, shield: Shield, variables: list[Any], suggest: Callable[[], Floats | None]
    ) -> None:
        self._shield, self._variables, self._suggest = shield, variables, suggest

    def heurexec(self, *_: object) -> dict[str, Any]:
        self._result = pyscipopt.SCIP_RESULT.DIDNOTFIND
        solved = self.model.getLPSolstat() == pyscipopt.SCIP_LPSOLSTAT.OPTIMAL
        if solved and not self._shield.must_stop():
            self._shield.call(self._try)
        if self._shield.must_stop():
            self._shield.call(self.model.interruptSolve)
        return {"result": self._result}

    def _try(self) -> None:
        if (values := self._suggest()) is None:
            return
        solution = self.model.createOrigSol(self)
        for variable, value in zip(self._variables, values.tolist(), strict=True):
            solution[variable] = value
        if self.model.trySol(solution, printreason=False):
            self._result = pyscipopt.SCIP_RESULT.FOUNDSOL


def _each(context: Context | None, *arrays: np.ndarray) -> Iterator[tuple[Any, ...]]:
    for first in range(0, len(arrays[0]), _BATCH):
        if context and first:
            context.check()
        yield from zip(*(array[first : first + _BATCH].tolist() for array in arrays), strict=True)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
