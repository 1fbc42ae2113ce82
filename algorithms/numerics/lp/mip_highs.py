"""`mip.maximise` on HiGHS, and a program's linear relaxation kept warm between objectives."""

import math
from typing import Any

import numpy as np

from algorithms.numerics.lp.highs import Model, Status, checked
from algorithms.numerics.lp.mip import Outcome, Program, cost_scale
from algorithms.runtime.context import Context
from games.arrays import Floats

BYTES_PER_ENTRY = 120

_LIMITS = (Status.kTimeLimit, Status.kInterrupt, Status.kHighsInterrupt)


class Relaxation:
    """A feasible program with bounded columns, solved as an LP from the last objective's basis."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._model = _load(program.relaxed(), np.zeros(program.columns))

    def maximise(self, cost: Floats, context: Context, seconds: float = math.inf) -> Outcome:
        """Return an optimal vertex, and a bound that does not rest on the solver's tolerances.

        After `seconds` it has neither, and a later call goes on from where it stopped.
        """
        scale = cost_scale(cost)
        self._model.set_costs(np.arange(len(cost)), cost * scale)
        # Presolve ignores interrupts, but obeys this limit, which counts all runs together.
        seconds = min(seconds, context.seconds_left)
        self._model.configure(time_limit=self._model.highs.getRunTime() + seconds)
        if self._model.run(context) != Status.kOptimal:
            return Outcome([], math.inf, finished=False)
        vertex, duals = self._model.solution()
        return Outcome([vertex], self._program.dual_bound(cost, duals / scale), finished=True)


def maximise(
    program: Program,
    cost: Floats,
    context: Context,
    gap: float,
    seconds: float,
    start: Floats | None,
    tolerance: float,
) -> Outcome:
    """Run `mip.maximise` on HiGHS, with a scaled `cost` and this feasibility `tolerance`."""
    model = _load(
        program,
        cost,
        time_limit=seconds,
        mip_rel_gap=0.0,
        mip_abs_gap=gap,
        mip_feasibility_tolerance=tolerance,
        presolve="choose" if program.presolve else "off",
        # These two take a fixed time that dwarfs the search on a small program.
        mip_heuristic_run_feasibility_jump=False,
        mip_detect_symmetry=False,
        mip_improving_solution_save=True,
    )
    highs = model.highs
    if start is not None:
        checked(highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start))
    status = model.run(context)
    if status == Status.kInfeasible:
        return Outcome([], -math.inf, finished=True)
    if status != Status.kOptimal and status not in _LIMITS:
        failure = f"HiGHS ended with status: {highs.modelStatusToString(status)}"
        return Outcome(_solutions(model), math.inf, finished=False, failure=failure)
    finished, info = status == Status.kOptimal, highs.getInfo()
    if not program.integer.any():
        bound = info.objective_function_value if finished else math.inf
        return Outcome([model.solution()[0]] if finished else [], bound, finished)
    # Stopped before its search began, HiGHS leaves the bound at a meaningless default.
    searched = finished or (info.valid and info.mip_node_count >= 0)
    proven = searched and math.isfinite(info.mip_dual_bound)
    return Outcome(_solutions(model), info.mip_dual_bound if proven else math.inf, finished)


def _solutions(model: Model) -> list[Floats]:
    last = [model.solution()[0]] if model.highs.getSolution().value_valid else []
    return last + [np.array(saved.col_value) for saved in model.highs.getSavedMipSolutions()[::-1]]


def _load(program: Program, cost: Floats, **options: Any) -> Model:
    model = Model(**options)
    model.add_columns(cost, program.lower, program.upper)
    model.add_rows(program.row_lower, program.row_upper, program.matrix)
    whole = np.flatnonzero(program.integer).astype(np.int32)
    checked(model.highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8)))
    return model
