"""The subset program as an oracle, in pieces that fit the memory and use the workers."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.numerics import costs
from algorithms.oracles.belief_dag.public_states import public_states
from algorithms.oracles.exact.subset.families import Families
from algorithms.oracles.exact.subset.layout import FREE, PRESENT, Layout
from algorithms.oracles.exact.subset.program import (
    STATE_WORK,
    Fill,
    SubsetProgram,
)
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.clock import deadline
from algorithms.runtime.context import Context, Stop, Unsupported
from games.arrays import Bools, Floats

_MAX_STEPS = 1e14  # hours for one best response
_TASK_STEPS = 1e9  # the least that is worth sending to another worker
_PIECE_SECONDS = 2e-4
_MAX_PIECES = 256
_SMALL_PIECE = 3e8  # bytes
_NEARLY_FREE = 1.05  # the most that a split may multiply the work by, if it is not needed
_CANDIDATES = 6  # public states at which a split is tried


class SubsetOracle:
    def __init__(self, side: Side, context: Context, program: SubsetProgram | None = None) -> None:
        self.program = program or SubsetProgram.of(public_states(side))
        self.whole = self.program.whole
        self._context = context
        workers = context.pool.workers
        pieces = _fitting(self.program, self.whole, 0.8 * context.bytes_left / workers)
        self._shares = _shared_out(self.program, pieces, workers) if pieces else []
        self._families = Families(self.program, context)
        # The busiest worker's work for one best response; infinite if it cannot be made to fit.
        self.steps = max(map(_steps, self._shares), default=np.inf)
        if (
            workers > 1
            and pieces
            and (steps := sum(map(self._families.steps, pieces))) < self.steps
        ):
            self._shares, self.steps = [pieces], steps

    @cached_property
    def work(self) -> float:
        """`steps` in counted time, with what it takes to start each piece."""
        pieces = max(map(len, self._shares), default=0)
        each = _PIECE_SECONDS + 2 * STATE_WORK * len(self.whole.steps)
        return self.steps * costs.VECTOR_STEP + pieces * each

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        if not self._shares:
            raise Unsupported(
                f"the subset program would take {self.whole.steps.sum():.1e} steps and "
                f"{self.whole.bytes / 1e9:.3g} GB for this team's information"
            )
        context = self._context
        try:
            if len(self._shares) == 1:
                share, fill = self._shares[0], self._families.fill
                found = [_best(self.program, share, objective, target, context.check, fill)]
            else:
                masks = ([piece.allowed for piece in share] for share in self._shares)
                jobs = [(allowed, objective, target, context.seconds_left) for allowed in masks]
                found = context.pool.map(_solve_share, self.program, jobs)
        except Stop:
            return Pricing([])
        value, plan = max(found, key=lambda pair: pair[0])
        return Pricing([plan] if plan else [], value)


def _solve_share(
    program: SubsetProgram, job: tuple[list[Bools], Floats, float, float]
) -> tuple[float, JointPlan]:
    """One worker's pieces. If its seconds run out first, it has no plan and no bound."""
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
    """Pieces that cover `whole` and each need at most `room` bytes, or none if that is too dear."""
    pieces = [whole]
    while len(pieces) <= _MAX_PIECES and _steps(pieces) <= _MAX_STEPS:
        pieces.sort(key=lambda piece: piece.bytes)
        if pieces[-1].bytes <= room:
            return _shrunk(program, pieces)
        if room <= 0 or not (splits := _splits(program, pieces.pop())):
            break
        pieces += _leanest(splits)
    return []


def _shrunk(program: SubsetProgram, pieces: list[Layout]) -> list[Layout]:
    """Split on while that is nearly free: first touching memory can cost more than the work."""
    while len(pieces) < _MAX_PIECES:
        *rest, largest = sorted(pieces, key=lambda piece: piece.bytes)
        if largest.bytes <= _SMALL_PIECE or not (splits := _splits(program, largest)):
            break
        parts = _leanest(splits)
        if _steps(parts) > _NEARLY_FREE * _steps([largest]) or _bytes(parts) > 0.75 * largest.bytes:
            break
        pieces = rest + parts
    return pieces


def _leanest(splits: list[list[Layout]]) -> list[Layout]:
    """The split that saves the most memory for the work that it repeats."""
    return min(splits, key=lambda parts: _bytes(parts) ** 2 * _steps(parts))


def _shared_out(program: SubsetProgram, pieces: list[Layout], workers: int) -> list[list[Layout]]:
    """Each worker's pieces. Splitting evens out the shares but repeats some work."""

    def deal(pieces: list[Layout]) -> list[list[Layout]]:
        shares: list[list[Layout]] = [[] for _ in range(min(workers, len(pieces)))]
        for piece in sorted(pieces, key=lambda piece: -piece.steps.sum()):
            min(shares, key=_steps).append(piece)
        return sorted(shares, key=_steps)

    best = deal(pieces)
    while workers > 1 and len(pieces) < min(3 * workers, _MAX_PIECES):
        *pieces, largest = sorted(pieces, key=lambda piece: piece.steps.sum())
        if largest.steps.sum() < 2 * _TASK_STEPS or not (splits := _splits(program, largest)):
            break
        pieces += min(splits, key=lambda parts: _steps(parts) + max(p.steps.sum() for p in parts))
        best = min(best, deal(pieces), key=lambda shares: _steps(shares[-1]))
    return best


def _splits(program: SubsetProgram, layout: Layout) -> list[list[Layout]]:
    """Ways to cover `layout` by a piece for each move at one slot that is sure to be reached."""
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
