"""Fill the subset program's tables in slices, where whole ones would not fit the memory.

A *slice* of a state's table fixes whether some of its types are present. The tables below it then
need no bits for those types, and the slices are independent: they are filled one after another in
the same memory, or as tasks on other machines. Fixing a type of a member who does not act again
repeats no work. Fixing another repeats half of the work below that member's next move.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from algorithms.numerics import costs
from algorithms.oracles.exact.subset.lanes import FLOAT_BYTES, LANES
from algorithms.oracles.exact.subset.layout import ABSENT, FREE, PRESENT, Layout
from algorithms.oracles.exact.subset.program import SubsetProgram, Tables
from algorithms.oracles.exact.subset.stages import STATE_WORK
from algorithms.runtime.clock import deadline
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.pool import Separately, is_spread
from games.arrays import Bools, Floats, Ints, Longs

NEARLY_FREE = 1.05  # a factor on the work that is too small to matter
_HELD = 0.75  # of the room: the most that tables take while those below them are filled in slices


class Cut(NamedTuple):
    """A state whose table is filled in a slice for each subset of some of its `types`."""

    state: int
    types: tuple[int, ...]  # their places in the states' `type_sequence`
    inner: tuple["Cut", ...]  # within each slice


class Slicing(NamedTuple):
    """The uppermost cuts of a program, and an estimate of its steps with them."""

    cuts: tuple[Cut, ...]
    steps: float


def slicing(program: SubsetProgram, layout: Layout, room: float, root: int = 0) -> Slicing | None:
    """Return cuts below `root` with which `layout` needs only `room` bytes, if any are found."""
    if layout.bytes <= room:
        return Slicing((), _steps(layout))
    first_child = program.states.first_child
    own = FLOAT_BYTES * layout.entries * (layout.owner == np.arange(len(layout.owner)))
    children = np.diff(np.r_[0, np.cumsum(own)][first_child])
    below = children.copy()  # the most bytes of tables at one time below each state
    for state in program.subtree(root):
        below[state] += below[first_child[state] : first_child[state + 1]].max(initial=0)
    spare = room - FLOAT_BYTES * (layout.scratch + layout.entries[layout.kept].sum())
    cut_states, pending = [], [(root, 0.0)]
    while pending:
        state, held = pending.pop()
        if held + below[state] <= _HELD * spare:
            continue
        if state == root or layout.entries[state] == 1 or held + children[state] <= spare / 4:
            kids = range(first_child[state], first_child[state + 1])
            pending += [(child, held + children[state]) for child in kids]
        else:
            cut_states.append(state)
    top = program.subtree_layout(layout.allowed, root, layout.status, cut_states)
    if top.bytes > room:
        return None
    cuts: list[Cut] = []
    steps = _steps(top)
    for state in sorted(cut_states, key=program.ends.__getitem__):
        if not (found := _cut(program, top, state, room - top.bytes)):
            return None
        cuts, steps = [*cuts, *found.cuts], steps + found.steps
    return Slicing(tuple(cuts), steps)


def _cut(program: SubsetProgram, above: Layout, state: int, room: float) -> Slicing | None:
    """Fix the types of `state` that repeat the least work, until a slice can be filled in `room`.

    It follows the slice in which they are all present, which is the largest.
    """
    states = program.states
    fixed: tuple[int, ...] = ()
    children = range(states.first_child[state], states.first_child[state + 1])
    layout = program.subtree_layout(above.allowed, state, above.status)
    steps = _steps(layout)
    while _inner_bytes(layout, state) > room:
        types = np.arange(states.first_type[state], states.first_type[state + 1])
        types = types[layout.stride[types] > 0]
        members = np.searchsorted(states.first_sequence, states.type_sequence[types], "right")
        options = []
        for at in types[np.diff(members, append=-1) != 0].tolist():  # each member's last
            absent, present = (
                program.subtree_layout(above.allowed, state, status)
                for status, _ in _slices(program, layout, (at,))
            )
            if _inner_bytes(present, state) < _HELD * _inner_bytes(layout, state):
                options.append(((_steps(absent) + _steps(present)) / _steps(layout), at, present))
        held = program.subtree_layout(above.allowed, state, layout.status, children)
        holds = _inner_bytes(held, state) <= _HELD * room
        if not options or (holds and min(options)[0] > NEARLY_FREE):
            break
        factor, at, layout = min(options)
        fixed, steps = (*fixed, at), steps * factor
    inner = slicing(program, layout, room + FLOAT_BYTES * layout.entries[state], state)
    if inner is None:
        return None
    return Slicing((Cut(state, fixed, inner.cuts),), steps * inner.steps / _steps(layout))


def _inner_bytes(layout: Layout, root: int) -> float:
    """Return the memory of a slice, whose own table is a part of one that is counted already."""
    return layout.bytes - FLOAT_BYTES * layout.entries[root]


def _steps(layout: Layout) -> float:
    overhead = costs.PYTHON_ROUND + STATE_WORK * np.count_nonzero(layout.entries)
    return float(layout.steps.sum() + overhead / costs.VECTOR_STEP)


def _slices(
    program: SubsetProgram, layout: Layout, types: tuple[int, ...]
) -> Iterator[tuple[Ints, int]]:
    """Yield the status [sequences] of each slice, and its offset in the table of `layout`."""
    sequence = program.states.type_sequence
    free = [at for at in types if layout.status[sequence[at]] == FREE]
    for present in product((False, True), repeat=len(free)):
        status = layout.status.copy()
        status[sequence[free]] = np.where(present, PRESENT, ABSENT)
        yield status, int(layout.stride[free] @ np.array(present, np.int64))


def _slice_layout(program: SubsetProgram, allowed: Bools, cut: Cut, status: Ints) -> Layout:
    return program.subtree_layout(allowed, cut.state, status, [own.state for own in cut.inner])


class SlicedFill:
    """Fills the tables of `program` within `room` bytes in each process."""

    def __init__(self, program: SubsetProgram, context: Context, room: float) -> None:
        self._program, self._context, self._room = program, context, room

    def fill(self, layout: Layout, objective: Floats, check: Callable[[], None]) -> Tables:
        """Return filled tables, as `SubsetProgram.fill` does, but with none below a cut."""
        program, context = self._program, self._context
        if not ((found := slicing(program, layout, self._room)) and found.cuts):
            context.reserve(layout.bytes)
            return program.fill(layout, objective, check)
        whole = Cut(0, (), found.cuts)
        if not is_spread(context.pool):
            return _filled(program, layout.allowed, objective, whole, layout.status, check)
        tables = program.blank(
            _slice_layout(program, layout.allowed, whole, layout.status), objective
        )
        shared = Separately((program, layout.allowed, objective))

        def on_pool(cut: Cut) -> None:
            slices = list(_slices(program, tables.layout, cut.types))[::-1]  # the longest first
            jobs = [(cut, status, context.seconds_left) for status, _ in slices]
            parts = context.pool.map(_slice_as_task, shared, jobs)
            for (_, offset), part in zip(slices, parts, strict=True):
                if part is None:
                    raise Stop("time_limit", "reached the time limit")
                _put(tables, cut.state, offset, *part)

        _fill_around(program, tables, whole, on_pool, check)
        return tables


def _filled(
    program: SubsetProgram,
    allowed: Bools,
    objective: Floats,
    cut: Cut,
    status: Ints,
    check: Callable[[], None],
) -> Tables:
    """Return the tables of one slice of `cut`. Its inner slices take turns in the same memory."""
    layout = _slice_layout(program, allowed, cut, status)
    tables = program.blank(layout._replace(floats=_floats(program, layout, cut)), objective)
    _fill_in_place(program, tables._replace(layout=layout), cut, _padded(layout.floats), check)
    return tables


def _floats(program: SubsetProgram, layout: Layout, cut: Cut, shared: float = 0.0) -> int:
    """Return the floats that a slice of `cut` needs, if so many of them are `shared`."""
    inner = (
        _floats(program, own, each, own.entries[each.state])
        for each in cut.inner
        for status, _ in _slices(program, layout, each.types)
        for own in [_slice_layout(program, layout.allowed, each, status)]
    )
    return _padded(layout.floats - shared) + max(inner, default=0)


def _padded(floats: float) -> int:
    return -int(-floats // LANES) * LANES


def _fill_in_place(
    program: SubsetProgram, tables: Tables, cut: Cut, free: int, check: Callable[[], None]
) -> None:
    """Fill one slice of `cut`. The values from `free` on are for its inner slices."""
    above = tables.layout

    def in_slices(inner: Cut) -> None:
        root = inner.state
        types = slice(*program.states.first_type[root : root + 2])
        for status, offset in _slices(program, above, inner.types):
            own = _slice_layout(program, above.allowed, inner, status)
            # Its root's table, which comes first, gives way to the right part of the one above.
            shift = free - int(own.entries[root])
            own.start[:] += shift
            own.start[root], own.owner[root] = above.start[root] + offset, above.owner[root]
            own.stride[types] = np.where(own.stride[types], above.stride[types], 0)
            end = free + _padded(own.floats - own.entries[root])
            _fill_in_place(program, tables._replace(layout=own), inner, end, check)

    _fill_around(program, tables, cut, in_slices, check)


def _fill_around(
    program: SubsetProgram,
    tables: Tables,
    cut: Cut,
    supply: Callable[[Cut], None],
    check: Callable[[], None],
) -> None:
    """Fill the states of a slice of `cut` in post-order, and have its inner cuts supplied."""
    order, place = (
        program.branches.post_order,
        program.ends[cut.state] - len(program.subtree(cut.state)),
    )
    for inner in cut.inner:
        end = program.ends[inner.state]
        tables.fill(order[place : end - program.branches.subtree[inner.state]], check)
        supply(inner)
        place = end
    tables.fill(order[place : program.ends[cut.state]], check)


def _slice_as_task(
    shared: tuple[SubsetProgram, Bools, Floats], job: tuple[Cut, Ints, float]
) -> tuple[Floats, Longs] | None:
    """Return one slice with its strides [types], or None if the run's time ends first."""
    (program, allowed, objective), (cut, status, seconds) = shared, job
    try:
        tables = _filled(program, allowed, objective, cut, status, deadline(seconds))
    except TimeoutError:
        return None
    return tables.table(cut.state).copy(), tables.layout.stride


def _put(tables: Tables, state: int, offset: int, part: Floats, stride: Longs) -> None:
    """Write a slice whose types have this `stride` to the table of `state`, from `offset` on."""
    types = np.arange(*tables.states.first_type[state : state + 2])
    types = types[stride[types] > 0]
    shape = (2,) * len(types)
    source = as_strided(part, shape, FLOAT_BYTES * stride[types])
    target = as_strided(
        tables.table(state)[offset:], shape, FLOAT_BYTES * tables.layout.stride[types]
    )
    target[...] = source if tables.layout.owner[state] == state else target + source
