"""The subset program as an oracle, in pieces that fit the memory and use the workers."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.numerics import costs
from algorithms.oracles.belief_dag.public_states import public_states
from algorithms.oracles.exact.subset.families import ParallelFill
from algorithms.oracles.exact.subset.layout import FREE, PRESENT, Layout
from algorithms.oracles.exact.subset.program import Fill, SubsetProgram
from algorithms.oracles.exact.subset.slices import NEARLY_FREE, SlicedFill, slicing
from algorithms.oracles.exact.subset.stages import STATE_WORK
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.clock import deadline
from algorithms.runtime.context import Context, Stop, Unsupported
from algorithms.runtime.pool import is_spread
from games.arrays import Bools, Floats

_MAX_STEPS = 1e14  # a best response that takes more, which is hours, is refused
_MAX_PIECES = 256  # and so is one that fits the memory only in more pieces
_MEMORY_SHARE = 0.8  # of the memory that is left, for the tables
_SHRINKAGE = 0.75  # a split that is not needed must bring the memory down to this share
_CANDIDATES = 6  # public states at which a split is tried


class SubsetOracle:
    """The exact best response by the subset program, in slices or in pieces if need be.

    A piece fixes some of the team's first moves. `shares` holds each process's pieces: on one
    machine there is one process, whose threads share every piece. `overhead` scales what a task on
    the pool is charged. A large program is also split to save memory while that multiplies the work
    by `nearly_free` at most.
    """

    def __init__(
        self,
        side: Side,
        context: Context,
        program: SubsetProgram | None = None,
        *,
        overhead: float = 1.0,
        nearly_free: float = NEARLY_FREE,
    ) -> None:
        self.program = program or SubsetProgram.of(public_states(side))
        self.whole = self.program.whole
        self._context = context
        workers = context.pool.workers if is_spread(context.pool) else 1
        room = _MEMORY_SHARE * context.bytes_left / workers
        pieces = _fitting(self.program, self.whole, room)
        pieces = _shrunk(self.program, pieces, nearly_free) if pieces else []
        least = overhead * costs.SLICE / costs.VECTOR_STEP
        self.shares = _shared_out(self.program, pieces, workers, least) if pieces else []
        by_families = ParallelFill(self.program, context, overhead)
        self._fill: Fill = by_families.fill
        # The busiest process's steps for one best response; infinite if it cannot be made to fit.
        self.steps = max(map(_steps, self.shares), default=np.inf)
        if workers > 1 and pieces and (steps := sum(map(by_families.steps, pieces))) < self.steps:
            self.shares, self.steps = [pieces], steps
        if room < self.whole.bytes and self.whole.steps.sum() < _MAX_STEPS:
            sliced = slicing(self.program, self.whole, room)
            if sliced and sliced.cuts and sliced.steps < _MAX_STEPS:
                tasks = min(workers, *(2 ** len(cut.types) for cut in sliced.cuts))
                if sliced.steps / tasks < self.steps:
                    self.shares, self.steps = [[self.whole]], sliced.steps / tasks
                    self._fill = SlicedFill(self.program, context, room).fill

    @cached_property
    def work(self) -> float:
        """The work of one best response for the busiest process, or infinity if it cannot fit."""
        pieces = max(map(len, self.shares), default=0)
        each = costs.PYTHON_ROUND + 2 * STATE_WORK * len(self.whole.steps)
        return self.steps * costs.VECTOR_STEP + pieces * each

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        """Return the best value of `objective` [terms], and a best plan if that beats `target`.

        If the run must stop first, there is no plan and no bound.
        """
        if not self.shares:
            raise Unsupported(
                f"the subset program would take {self.whole.steps.sum():.1e} steps and "
                f"{self.whole.bytes:.1e} bytes for this team's information"
            )
        context = self._context
        try:
            if len(self.shares) == 1:
                share, fill = self.shares[0], self._fill
                found = [_best(self.program, share, objective, target, context.check, fill)]
            else:
                masks = ([piece.allowed for piece in share] for share in self.shares)
                jobs = [(allowed, objective, target, context.seconds_left) for allowed in masks]
                found = context.pool.map(_solve_share, self.program, jobs)
        except Stop:
            return Pricing([])
        value, plan = max(found, key=lambda pair: pair[0])
        return Pricing([plan] if plan else [], value)


def _solve_share(
    program: SubsetProgram, job: tuple[list[Bools], Floats, float, float]
) -> tuple[float, JointPlan]:
    """Return the best of one worker's pieces, or no plan and no bound if its time runs out."""
    pieces, objective, target, seconds = job
    try:
        return _best(program, map(program.layout, pieces), objective, target, deadline(seconds))
    except TimeoutError:
        return np.inf, ()


def _best(
    program: SubsetProgram,
    pieces: Iterable[Layout],
    objective: Floats,
    target: float,
    check: Callable[[], None],
    fill: Fill | None = None,
) -> tuple[float, JointPlan]:
    best: tuple[float, JointPlan] = -np.inf, ()
    for piece in pieces:
        found = program.best(piece, objective, check, max(target, best[0]), fill)
        best = max(best, found, key=lambda pair: pair[0])
    return best


def _steps(pieces: list[Layout]) -> float:
    return sum(piece.steps.sum() for piece in pieces)


def _bytes(pieces: list[Layout]) -> float:
    return max(piece.bytes for piece in pieces)


def _fitting(program: SubsetProgram, whole: Layout, room: float) -> list[Layout]:
    """Return pieces that cover `whole` within `room` bytes each, or none if that costs too much."""
    pieces = [whole]
    while len(pieces) <= _MAX_PIECES and _steps(pieces) <= _MAX_STEPS:
        pieces.sort(key=lambda piece: piece.bytes)
        if pieces[-1].bytes <= room:
            return pieces
        if room <= 0 or not (splits := _splits(program, pieces.pop())):
            break
        pieces += _best_split(splits)
    return []


def _shrunk(program: SubsetProgram, pieces: list[Layout], nearly_free: float) -> list[Layout]:
    """Split further while that is nearly free, since touching memory can cost more than work."""
    while len(pieces) < _MAX_PIECES:
        *rest, largest = sorted(pieces, key=lambda piece: piece.bytes)
        if largest.bytes <= program.ample_bytes or not (splits := _splits(program, largest)):
            break
        parts = _best_split(splits)
        if _steps(parts) > nearly_free * _steps([largest]):
            break
        if _bytes(parts) > _SHRINKAGE * largest.bytes:
            break
        pieces = rest + parts
    return pieces


def _best_split(splits: list[list[Layout]]) -> list[Layout]:
    """Return the split that saves the most memory for the work that it repeats."""
    return min(splits, key=lambda parts: _bytes(parts) ** 2 * _steps(parts))


def _shared_out(
    program: SubsetProgram, pieces: list[Layout], workers: int, least: float
) -> list[list[Layout]]:
    """Return each worker's pieces, the busiest worker's last.

    Splitting evens out the shares but repeats some work. A piece of under twice `least` steps is
    not split.
    """

    def assign(pieces: list[Layout]) -> list[list[Layout]]:
        shares: list[list[Layout]] = [[] for _ in range(min(workers, len(pieces)))]
        for piece in sorted(pieces, key=lambda piece: -piece.steps.sum()):
            min(shares, key=_steps).append(piece)
        return sorted(shares, key=_steps)

    best = assign(pieces)
    # Splitting never lessens the total, so it is of no use once an even share of that is no better.
    while len(pieces) < _MAX_PIECES and NEARLY_FREE * _steps(pieces) / workers < _steps(best[-1]):
        *pieces, largest = sorted(pieces, key=lambda piece: piece.steps.sum())
        if largest.steps.sum() < 2 * least or not (splits := _splits(program, largest)):
            break
        pieces += min(splits, key=lambda parts: _steps(parts) + max(p.steps.sum() for p in parts))
        best = min(best, assign(pieces), key=lambda shares: _steps(shares[-1]))
    return best


def _splits(program: SubsetProgram, layout: Layout) -> list[list[Layout]]:
    """Return ways to cover `layout`, each by a piece for every move at one certain slot."""
    states = program.states
    undecided = np.add.reduceat(layout.status[states.move_sequence] == FREE, states.first_move[:-1])
    slots = np.flatnonzero((layout.status[states.slot_type] == PRESENT) & (undecided > 0))
    state, first = np.unique(np.searchsorted(states.first_slot, slots, "right") - 1, True)
    heaviest = np.argsort(-program.steps_below(layout)[state], kind="stable")[:_CANDIDATES]
    splits = []
    for slot in slots[first[heaviest]]:
        moves = states.move_sequence[states.first_move[slot] : states.first_move[slot + 1]]
        parts = []
        for move in moves[layout.allowed[moves]]:
            allowed = layout.allowed.copy()
            allowed[moves] = moves == move
            parts.append(program.layout(allowed))
        splits.append(parts)
    return splits
