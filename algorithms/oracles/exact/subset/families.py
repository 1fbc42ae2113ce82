"""Fill the subset program's tables on a pool that spans machines, repeating no work.

A *family* is the siblings that share one table, such as the public states after each board card.
Their subtrees are independent, so each task sums the tables of some, and only that sum comes back.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from algorithms.numerics import costs
from algorithms.oracles.exact.subset.lanes import FLOAT_BYTES
from algorithms.oracles.exact.subset.layout import Layout
from algorithms.oracles.exact.subset.program import SubsetProgram, Tables
from algorithms.runtime.clock import deadline
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.pool import Separately, is_spread
from games.arrays import Bools, Floats


class _SiblingChunks(NamedTuple):
    """A family's division into tasks, and the steps by which that shortens the caller's wait."""

    chunks: list[list[int]]  # of states, each ascending: one for each task
    saved: float  # steps


class ParallelFill:
    """Fills the tables of `program`, sending families to the pool where that is quicker.

    `overhead` scales what each task is charged.
    """

    def __init__(self, program: SubsetProgram, context: Context, overhead: float = 1.0) -> None:
        self._program, self._context, self._overhead = program, context, overhead

    def steps(self, layout: Layout) -> float:
        """Return the steps that the caller does or waits for in filling `layout`."""
        return float(layout.steps.sum()) - sum(
            family.saved for family in self._worth_sending(layout)
        )

    def fill(self, layout: Layout, objective: Floats, check: Callable[[], None]) -> Tables:
        """Return filled tables, as `SubsetProgram.fill` does.

        The tables below a family stay with the workers. They are not kept in any case, so no plan
        is read from them.
        """
        program, context = self._program, self._context
        chunks = {
            min(map(min, family.chunks)): family.chunks for family in self._worth_sending(layout)
        }
        away = [state for family in chunks.values() for chunk in family for state in chunk]
        tables, place, order = program.blank(layout, objective), 0, program.branches.post_order
        shared = Separately((program, layout.allowed, objective))
        for state in sorted(away, key=program.ends.__getitem__):
            tables.fill(order[place : program.ends[state] - program.branches.subtree[state]], check)
            place = program.ends[state]
            if state in chunks:
                jobs = [(chunk, context.seconds_left) for chunk in chunks[state]]
                _add_up(context.pool.map(_sum_of_tables, shared, jobs), tables.table(state))
        tables.fill(order[place:], check)
        return tables

    def _worth_sending(self, layout: Layout) -> list[_SiblingChunks]:
        """Return the uppermost families that are quicker on the pool."""
        program, workers = self._program, self._context.pool.workers
        if not is_spread(self._context.pool):
            return []
        owners = np.flatnonzero(np.bincount(layout.owner) > 1)
        below, taken, found = program.steps_below(layout), np.zeros(len(layout.owner), bool), []
        for owner in owners:
            if taken[program.ends[owner] - 1]:
                continue
            members = np.flatnonzero(layout.owner == owner)
            # Each byte of the table is sent back and added.
            sending = costs.POOL_TASK + costs.SPARSE_ENTRY * FLOAT_BYTES * layout.entries[owner]
            each = self._overhead * sending / costs.VECTOR_STEP
            counts = range(2, min(workers, len(members)) + 1)
            options = (_chunked(members.tolist(), below, count, each) for count in counts)
            if (family := max(options, key=lambda option: option.saved)).saved > 0:
                found.append(family)
                for end in program.ends[members]:
                    size = program.branches.subtree[program.branches.post_order[end - 1]]
                    taken[end - size : end] = True
        return found


def _chunked(members: list[int], below: Floats, count: int, each: float) -> _SiblingChunks:
    """Divide `members` into `count` even chunks; each task but the caller's costs `each` steps."""
    chunks: list[list[int]] = [[] for _ in range(count)]
    for state in sorted(members, key=lambda state: -below[state]):
        min(chunks, key=lambda chunk: below[chunk].sum()).append(state)
    chunks.sort(key=lambda chunk: -below[chunk].sum())
    saved = below[members].sum() - below[chunks[0]].sum() - (count - 1) * each
    return _SiblingChunks([sorted(chunk) for chunk in chunks], float(saved))


def _sum_of_tables(
    shared: tuple[SubsetProgram, Bools, Floats], job: tuple[list[int], float]
) -> Floats | None:
    """Return the sum of the tables of some siblings, or None if the run's time ends first."""
    (program, allowed, objective), (states, seconds) = shared, job
    tables, check = program.blank(program.layout(allowed), objective), deadline(seconds)
    tables.table(states[0]).fill(0.0)
    try:
        for state in states:
            tables.fill(program.subtree(state), check)
    except TimeoutError:
        return None
    return tables.table(states[0]).copy()


def _add_up(parts: list[Floats | None], total: Floats) -> None:
    total.fill(0.0)
    for part in parts:
        if part is None:
            raise Stop("time_limit", "reached the time limit")
        total += part
