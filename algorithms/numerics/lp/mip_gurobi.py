"""`mip.maximise` on Gurobi, which is optional. Only this module imports it."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from algorithms.numerics.lp.callbacks import Shield
from algorithms.numerics.lp.mip import DUAL_TOLERANCE, Outcome, Program
from algorithms.runtime.context import Context, Unsupported
from games.arrays import Floats

BYTES_PER_ENTRY = 200

_OLDEST = 13
_INSTALL = "pip install 'teamgames[gurobi]'"

try:
    import gurobipy
except ImportError as error:
    raise Unsupported(f"solver=gurobi cannot import gurobipy ({error}): {_INSTALL}") from None
if gurobipy.GRB.VERSION_MAJOR < _OLDEST:
    raise Unsupported(f"solver=gurobi needs gurobipy {_OLDEST} or later: {_INSTALL}")

GRB = gurobipy.GRB

_STATUSES = {getattr(GRB.Status, name): name for name in dir(GRB.Status) if name.isupper()}
_LIMITS = (GRB.TIME_LIMIT, GRB.INTERRUPTED)
_HELD = threading.local()  # an environment holds the licence, and only one thread may use it


def maximise(
    program: Program,
    cost: Floats,
    context: Context,
    gap: float,
    seconds: float,
    start: Floats | None,
    tolerance: float,
) -> Outcome:
    """Run `mip.maximise` on Gurobi, with a scaled `cost` and this feasibility `tolerance`."""
    with loaded(program, cost) as (model, variables):
        if not program.presolve:
            model.Params.Presolve = 0
        if start is not None:
            variables.Start = start
        return optimise(model, variables, context, gap, seconds, tolerance)


def environment() -> Any:
    """This thread's quiet environment, on whichever licence Gurobi finds."""
    if not hasattr(_HELD, "environment"):
        try:
            _HELD.environment = gurobipy.Env(params={"OutputFlag": 0, "Threads": 1})
        except gurobipy.GurobiError as error:
            raise Unsupported(f"Gurobi has no licence that it can use: {error}") from None
    return _HELD.environment


@contextmanager
def loaded(program: Program, cost: Floats) -> Iterator[tuple[Any, Any]]:
    """Yield a model that maximises `cost`, and its variables as one vector."""
    with gurobipy.Model(env=environment()) as model:
        kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
        variables = model.addMVar(program.columns, program.lower, program.upper, cost, kinds)
        model.ModelSense = GRB.MAXIMIZE
        low, high = program.row_lower, program.row_upper
        for sense, side, rows in (
            (GRB.EQUAL, low, low == high),
            (GRB.GREATER_EQUAL, low, (low != high) & np.isfinite(low)),
            (GRB.LESS_EQUAL, high, (low != high) & np.isfinite(high)),
        ):
            if rows.any():
                model.addMConstr(program.matrix[rows], variables, sense, side[rows])
        yield model, variables


def optimise(
    model: Any,
    variables: Any,
    context: Context,
    gap: float,
    seconds: float,
    tolerance: float,
    on_event: Callable[[int], None] | None = None,
) -> Outcome:
    """Solve a maximising `model` until its `gap` closes, `seconds` pass or the run must stop.

    `on_event` is told where each callback comes from. The bound is Gurobi's own, not yet widened.
    """
    settings = model.Params
    settings.MIPGap, settings.MIPGapAbs = 0.0, gap
    settings.TimeLimit = min(seconds, context.seconds_left, GRB.INFINITY)
    settings.FeasibilityTol = settings.IntFeasTol = tolerance
    settings.OptimalityTol = DUAL_TOLERANCE
    shield = Shield(context)
    watch = _Watch(shield, on_event)
    try:
        with shield:
            model.optimize(watch)
            if model.Status == GRB.INTERRUPTED and not watch.stopped:
                signal.raise_signal(signal.SIGINT)  # Gurobi's own handler took this Ctrl-C
    except gurobipy.GurobiError as error:
        return _refused(model, error)
    if model.Status == GRB.INFEASIBLE:
        return Outcome([], -math.inf, finished=True)
    solutions, finished = _solutions(model, variables), model.Status == GRB.OPTIMAL
    if not finished and model.Status not in _LIMITS:
        failure = f"Gurobi ended with status: {_STATUSES.get(model.Status, model.Status)}"
        return Outcome(solutions, math.inf, finished=False, failure=failure)
    if not (model.IsMIP or model.IsQCP):
        return Outcome(solutions, model.ObjVal if finished else math.inf, finished)
    return Outcome(solutions, dual_bound(getattr(model, "ObjBound", math.inf)), finished)


def dual_bound(reported: float) -> float:
    """Return Gurobi's proven upper bound, or infinity if it has none."""
    return reported if abs(reported) < GRB.INFINITY else math.inf


class _Watch:
    """A callback that passes Gurobi's events on, and interrupts it at the run's limits."""

    def __init__(self, shield: Shield, on_event: Callable[[int], None] | None) -> None:
        self._shield, self._on_event = shield, on_event
        self._reclaim = threading.current_thread() is threading.main_thread()
        self.stopped = False

    def __call__(self, model: Any, where: int) -> None:
        # Gurobi installs its own handler for Ctrl-C, which writes to standard output.
        if self._reclaim and (handler := signal.getsignal(signal.SIGINT)) is not None:
            self._reclaim = False
            self._shield.call(signal.signal, signal.SIGINT, handler)
        if self._on_event and not self.stopped:
            self._shield.call(self._on_event, where)
        if self._shield.must_stop():
            self.stopped = True
            model.terminate()


def _solutions(model: Any, variables: Any) -> list[Floats]:
    if model.SolCount <= 1:
        return [variables.X] if model.SolCount else []
    solutions = []
    for number in range(model.SolCount):
        model.Params.SolutionNumber = number
        solutions.append(variables.PoolNX)
    return solutions


def _refused(model: Any, error: Any) -> Outcome:
    if error.errno == GRB.Error.OUT_OF_MEMORY:
        raise MemoryError from None
    if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
        products = f", with {model.NumQConstrs:,} products," * bool(model.NumQConstrs)
        raise Unsupported(
            f"a program of {model.NumVars:,} variables and {model.NumConstrs:,} rows{products} is "
            "too large for Gurobi's size-limited licence; install a full one, or use solver=scip"
        ) from None
    return Outcome([], math.inf, finished=False, failure=f"Gurobi failed: {error}")
