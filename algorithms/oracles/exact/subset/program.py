"""The team's exact best response, by dynamic programming over subsets of types.

The work is exponential only in the number of types at a public state: `3^r * 2^r` steps where two
members have `r` each. It takes any team size, and hidden moves count as more types.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.numerics import costs
from algorithms.oracles.belief_dag.public_states import PublicStates
from algorithms.oracles.belief_dag.store import Rows
from algorithms.oracles.exact.subset.lanes import FLOAT_BYTES, LANES
from algorithms.oracles.exact.subset.layout import PRESENT, Branches, Layout, find_branches, lay_out
from algorithms.oracles.exact.subset.passes import belief_values, descend, prescribe, tabulate
from algorithms.oracles.exact.subset.stages import STATE_WORK, Task, stages
from algorithms.runtime import parallel
from games.arrays import Bools, Floats, Ints, Longs, frozen

Fill = Callable[[Layout, Floats, Callable[[], None]], "Tables"]


@dataclass(frozen=True, eq=False)
class SubsetProgram:
    """The dynamic program over one team's public states, for any objective."""

    states: PublicStates
    branches: Branches
    # Up to this size every table is kept, and the program is not split to save memory.
    ample_bytes: float = 2.0**28
    small_table: float = 2.0**16  # entries; a table this small is always kept

    @classmethod
    def of(cls, states: PublicStates) -> "SubsetProgram":
        """Return the program over `states`."""
        return cls(states, Branches(*map(frozen, find_branches(states))))

    @cached_property
    def whole(self) -> Layout:
        """The layout that allows every plan."""
        return self.layout(np.ones(len(self.states.parent_sequence), np.bool_))

    def layout(self, allowed: Bools, room: float = 0.0) -> Layout:
        """Return the layout for the plans that play only `allowed` [sequences].

        Every table is kept if they all fit in `room` bytes, or in `ample_bytes`.
        """
        certain = np.full(len(allowed), PRESENT, np.int32)
        layout = self.subtree_layout(allowed, 0, certain, small=np.inf)
        if FLOAT_BYTES * layout.floats > max(self.ample_bytes, room):
            layout = self.subtree_layout(allowed, 0, certain)
        return layout

    def subtree_layout(
        self,
        allowed: Bools,
        root: int,
        status: Ints,
        supplied: Sequence[int] = (),
        small: float | None = None,
    ) -> Layout:
        """Return the layout below `root`, whose types have this `status` [sequences].

        It leaves out what is below the `supplied` states, and keeps the tables up to `small`.
        """
        marked = np.zeros(len(self.states.actor), np.bool_)
        marked[list(supplied)] = True
        small = float(self.small_table if small is None else small)
        return lay_out(self.states, self.branches, allowed, small, int(root), status, marked)

    def subtree(self, state: int) -> Ints:
        """Return the states of the subtree of `state`, in post-order."""
        end = self.ends[state]
        return self.branches.post_order[end - self.branches.subtree[state] : end]

    def work(self, layout: Layout) -> float:
        """Return the work of filling the tables of `layout`."""
        return float(layout.steps.sum()) * costs.VECTOR_STEP + STATE_WORK * len(layout.steps)

    def steps_below(self, layout: Layout) -> Floats:
        """Return the steps [states] of each state's whole subtree."""
        running = np.concatenate(([0.0], np.cumsum(layout.steps[self.branches.post_order])))
        return running[self.ends] - running[self.ends - self.branches.subtree]

    @cached_property
    def ends(self) -> Longs:
        """The place in post-order [states] just after each state's subtree."""
        return np.argsort(self.branches.post_order) + 1

    def blank(self, layout: Layout, objective: Floats) -> "Tables":
        """Return unfilled tables, which take up memory only as they are filled."""
        spare = np.empty(int(layout.floats) + LANES)
        values = spare[-spare.ctypes.data // FLOAT_BYTES % LANES :]  # start on a cache line
        return Tables(self.states, self.branches, layout, objective, values)

    def fill(self, layout: Layout, objective: Floats, check: Callable[[], None]) -> "Tables":
        """Return the tables filled for `objective` [terms], calling `check` now and then."""
        tables = self.blank(layout, objective)
        tables.fill(self.branches.post_order, check)
        return tables

    def best(
        self,
        layout: Layout,
        objective: Floats,
        check: Callable[[], None],
        target: float = -np.inf,
        fill: Fill | None = None,
    ) -> tuple[float, JointPlan]:
        """Return the best value of `objective` [terms] within `layout`, and a plan that earns it.

        Where tables were not kept, reading the plan means solving again with its first moves fixed.
        That is spared, and the plan is empty, if the value does not pass `target`.
        """
        value = None
        while True:
            tables = (fill or self.fill)(layout, objective, check)
            value = tables.value if value is None else value
            allowed, complete = descend(*tables)
            del tables
            if complete:
                plan = allowed.astype(np.float64)
                return value, tuple(np.split(plan, self.states.first_sequence[1:-1]))
            if value <= target:
                return value, ()
            layout = self.layout(allowed)


class Tables(NamedTuple):
    """The best value of every belief, under one objective."""

    states: PublicStates
    branches: Branches
    layout: Layout
    objective: Floats
    values: Floats

    @property
    def value(self) -> float:
        """The value of the best joint plan."""
        return float(self.values[0])

    def fill(self, order: Ints, check: Callable[[], None], work: float = costs.SLICE) -> None:
        """Fill the tables of the states in `order`, which is a part of the post-order.

        The run's threads share it, and each calls `check` at its start and after each `work`.
        """

        def run(task: Task) -> None:
            cursor = np.zeros(2, np.int64)
            while cursor[0] < len(task.order):
                check()
                tabulate(*self, task.order, cursor, task.part, task.parts, work / costs.VECTOR_STEP)

        for tasks in stages(self.branches, self.layout, order.copy()):
            parallel.each(run, tasks)

    def table(self, state: int) -> Floats:
        """Return the table of `state`, as a view."""
        start = self.layout.start[state]
        return self.values[start : start + int(self.layout.entries[state])]

    def belief_values(self, beliefs: Rows) -> Floats:
        """Return each belief's best value. Every table must be kept, and every action allowed."""
        return belief_values(self.states, self.layout, self.values, beliefs)

    def policy(self, beliefs: Rows, sources: Ints) -> Ints:
        """Return the best prescription [sources, slots] at each of the beliefs `sources`.

        Every table must have been kept.
        """
        moves = np.empty((len(sources), beliefs.data[beliefs.start[sources] + 1].max()), np.int32)
        work = STATE_WORK * len(sources)
        cuts = parallel.runs(np.arange(len(sources) + 1), parallel.parts(work, parallel.UNEVEN))
        rows = [slice(*cut) for cut in cuts]
        parallel.each(lambda own: prescribe(*self, beliefs, sources[own], moves[own]), rows)
        return moves
