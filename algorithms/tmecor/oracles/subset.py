"""The team's exact best response, by dynamic programming over subsets of types.

The work is exponential only in the number of types at a public state: `3^r * 2^r` steps where two
members have `r` each. It takes any team size, and hidden moves count as more types.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from algorithms.context import Context, Stop, Unsupported
from algorithms.strategy import JointPlan
from algorithms.terms import Side
from algorithms.tmecor.dag_store import Rows
from algorithms.tmecor.generation import Pricing
from algorithms.tmecor.oracles.subset_kernels import descend, prescribe, tabulate
from algorithms.tmecor.oracles.subset_layout import (
    FREE,
    PRESENT,
    Branches,
    Layout,
    find_branches,
    lay_out,
)
from algorithms.tmecor.public_states import PublicStates, public_states
from games.arrays import Bools, Floats, Ints, frozen

MAX_STEPS = 1e14  # hours for one best response

_SLICE_STEPS = 5e8  # between checks of the run's limits
_TASK_STEPS = 1e9  # the least that is worth sending to another worker
_KEEP_FLOATS = 1 << 25  # up to this much, every table is kept
_MAX_PIECES = 256


@dataclass(frozen=True, eq=False)
class SubsetProgram:
    states: PublicStates
    branches: Branches

    @classmethod
    def of(cls, states: PublicStates) -> "SubsetProgram":
        return cls(states, Branches(*map(frozen, find_branches(states))))

    def layout(self, allowed: Bools | None = None) -> Layout:
        """The tables for plans that play only `allowed` sequences; by default, for all plans."""
        if allowed is None:
            allowed = np.ones(len(self.states.parent_sequence), np.bool_)
        layout = lay_out(self.states, self.branches, allowed, True)
        if layout.floats > _KEEP_FLOATS:
            layout = lay_out(self.states, self.branches, allowed, False)
        return layout

    def fill(self, layout: Layout, objective: Floats, check: Callable[[], None]) -> "Tables":
        """Solve for `objective` [terms], calling `check` now and then."""
        spare = np.empty(int(layout.floats) + 8)
        values = spare[-spare.ctypes.data % 64 // 8 :]
        cursor = np.zeros(2, np.int64)
        while cursor[0] < len(layout.start):
            check()
            tabulate(self.states, self.branches, layout, objective, values, cursor, _SLICE_STEPS)
        return Tables(self.states, self.branches, layout, objective, values)

    def best(
        self, layout: Layout, objective: Floats, check: Callable[[], None]
    ) -> tuple[float, JointPlan]:
        """The best value and a plan. Where tables were not kept, it is solved again, narrowed."""
        value = None
        while True:
            tables = self.fill(layout, objective, check)
            value = tables.value if value is None else value
            allowed, complete = descend(*tables)
            del tables
            if complete:
                plan = allowed.astype(np.float64)
                return value, tuple(np.split(plan, self.states.first_sequence[1:-1]))
            layout = self.layout(allowed)

    def split(self, layout: Layout) -> list[Layout]:
        """Layouts that together cover `layout`, one for each move at its first open slot."""
        states = self.states
        undecided = np.add.reduceat(
            layout.status[states.move_sequence] == FREE, states.first_move[:-1]
        )
        slots = np.flatnonzero((layout.status[states.slot_type] == PRESENT) & (undecided > 0))
        if not len(slots):
            return [layout]
        moves = states.move_sequence[states.first_move[slots[0]] : states.first_move[slots[0] + 1]]
        pieces = []
        for move in moves[layout.allowed[moves]]:
            allowed = layout.allowed.copy()
            allowed[moves] = moves == move
            pieces.append(self.layout(allowed))
        return pieces


class Tables(NamedTuple):
    """The best value of every belief, under one objective."""

    states: PublicStates
    branches: Branches
    layout: Layout
    objective: Floats
    values: Floats

    @property
    def value(self) -> float:
        return float(self.values[0])

    def policy(self, beliefs: Rows, sources: Ints) -> Ints:
        """The best prescription at each of `sources`. Every table must have been kept."""
        moves = np.empty((len(sources), beliefs.data[beliefs.start[sources] + 1].max()), np.int32)
        prescribe(*self, beliefs, sources, moves)
        return moves


def bytes_needed(layout: Layout) -> float:
    return 8 * (layout.floats + layout.scratch)


class SubsetOracle:
    """Splits the program by the team's first moves, to fit the memory and to use the workers."""

    def __init__(self, side: Side, context: Context, states: PublicStates | None = None) -> None:
        self.program = SubsetProgram.of(states or public_states(side))
        self.whole = self.program.layout()
        self._context = context
        self._pieces = self._divide()

    @property
    def steps(self) -> float:
        """The work of one best response; infinite if it cannot be made to fit."""
        return sum(piece.steps.sum() for piece in self._pieces) if self._pieces else np.inf

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        if not self._pieces:
            raise Unsupported(
                f"the subset program would take {self.whole.steps.sum():.1e} steps and "
                f"{bytes_needed(self.whole) / 1e9:.3g} GB for this team's information"
            )
        context = self._context
        try:
            if context.pool.workers == 1 or len(self._pieces) == 1:
                found = [self.program.best(p, objective, context.check) for p in self._pieces]
            else:
                deadline = time.time() + context.seconds_left
                jobs = [(piece.allowed, objective, deadline) for piece in self._pieces]
                found = context.pool.map(_solve_piece, self.program, jobs)
        except Stop:
            return Pricing([])
        value, plan = max(found, key=lambda pair: pair[0])
        if value == np.inf:
            return Pricing([])
        return Pricing([plan], value)

    def _divide(self) -> list[Layout]:
        workers = self._context.pool.workers
        room = 0.8 * self._context.bytes_left / workers
        pieces = [self.whole]
        while len(pieces) <= _MAX_PIECES:
            steps = np.array([piece.steps.sum() for piece in pieces])
            sizes = np.array([bytes_needed(piece) for piece in pieces])
            if not steps.sum() <= MAX_STEPS:
                break
            if sizes.max() > room:
                largest = int(sizes.argmax())
            elif steps.max() > max(2 * _TASK_STEPS, 1.1 * steps.sum() / workers):
                largest = int(steps.argmax())
            else:
                return [pieces[index] for index in np.argsort(-steps)]
            parts = self.program.split(pieces[largest])
            if len(parts) == 1:
                break
            pieces[largest : largest + 1] = parts
        return []


def _solve_piece(
    program: SubsetProgram, job: tuple[Bools, Floats, float]
) -> tuple[float, JointPlan]:
    """One worker's piece. If the deadline passes first, its bound is infinite."""
    allowed, objective, deadline = job

    def check() -> None:
        if time.time() > deadline:
            raise TimeoutError

    try:
        return program.best(program.layout(allowed), objective, check)
    except TimeoutError:
        return np.inf, ()
