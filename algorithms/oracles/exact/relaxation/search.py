"""Branch and cut on the relaxation: an oracle with a bound at every moment, which can resume."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.oracles.exact.relaxation.descent import Descent, round_work
from algorithms.oracles.exact.relaxation.node import Node, Order, Outcome, Tools, explore
from algorithms.oracles.exact.relaxation.polytope import outline, polytope
from algorithms.oracles.exact.subset.program import SubsetProgram
from algorithms.oracles.heuristic.local_search import LocalSearch
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.pool import Batch, InlinePool, Separately
from games.arrays import Floats

_COLUMN_BYTES = 120, 110  # with a round's working space; and more for each member
_TASK_SECONDS = 0.5
_NODES_SHARE = 0.2  # of the memory limit; past it, the search goes deep and not wide


class Progress(NamedTuple):
    """All that the search has learnt, and all that a checkpoint must hold."""

    root: Descent  # the latest state that allowed every plan
    objective: Floats
    target: float  # the highest that nodes were dropped for meeting
    nodes: list[Node]  # they cover the plans, but for those that earn no more than `ceiling`
    ceiling: float = -math.inf
    best: float = -math.inf
    plans: Sequence[JointPlan] = ()

    @property
    def bound(self) -> float:
        return max([self.ceiling, self.best, *(node.bound for node in self.nodes)])


class RelaxationSearch:
    def __init__(self, side: Side, context: Context, program: SubsetProgram) -> None:
        self._side, self._context, self._program = side, context, program
        each = _COLUMN_BYTES[0] + _COLUMN_BYTES[1] * side.members
        self._outline = outline(side, min(context.bytes_left / each, 2**30))
        # Infinite if the polytope would not fit the memory.
        self.round_work = round_work(self._outline.rows) if self._outline else math.inf
        self.work = 0.0  # of the last call, by the count of its work
        self.progress: Progress | None = None

    def price(self, objective: Floats, target: float, work: float) -> Pricing[JointPlan] | float:
        """Plans that beat `target`, or a proof that none does; failing both, a weaker bound.

        With no `target`, minus infinity, it is the best plan that is asked for.
        """
        exact = target == -math.inf
        found = self.tighten(objective, target, 0.0 if exact else None, work)
        assert self.progress
        answered = not self.progress.nodes or (self.progress.best > target and not exact)
        return found if answered else found.bound

    def tighten(
        self, objective: Floats, target: float, slack: float | None, work: float
    ) -> Pricing[JointPlan]:
        """Work for `work` towards a bound of `target`, or of `slack` above the best plan.

        With no `slack`, a plan that beats the target ends the work.
        """
        begun = self._begun(objective, target, slack)
        now, self.work = _worked(self._tools, self._context, begun, target, slack, work)
        self.progress = now
        return Pricing(now.plans, now.bound)

    def start(self, objective: Floats, target: float, slack: float, work: float) -> Batch[Progress]:
        """`tighten` as one task on the pool, while the caller does other work."""
        context, begun = self._context, self._begun(objective, target, slack)
        limits = context.seconds_left, context.memory_limit // context.pool.workers
        job = _Job(begun, target, slack, work, *limits, int(context.rng.integers(2**32)))
        return context.pool.start(_worked_aside, self._tools, [job])

    def collect(self, started: Batch[Progress]) -> Pricing[JointPlan]:
        """Wait for what was started. The next search begins where its root ended."""
        try:
            (self.progress,) = started.results()
        except Stop:
            return Pricing([])
        return Pricing(self.progress.plans, self.progress.bound)

    def _begun(self, objective: Floats, target: float, slack: float | None) -> Progress:
        """The last search, if it can go on; or else a new one, from where its root ended."""
        last, shape = self.progress, self._tools.polytope
        if (
            last
            and np.array_equal(objective, last.objective)
            and max(target, last.best + (slack or 0.0)) >= last.target
        ):
            return last
        root = (last.root if last else Descent.start(shape)).towards(shape, objective)
        node = Node(np.ones(len(shape.parent), np.bool_), root)
        return Progress(root, objective.copy(), target, [node])

    @cached_property
    def _tools(self) -> Tools:
        assert self._outline
        search = LocalSearch(self._side, InlinePool(), np.random.default_rng(0))
        return Tools(self._side, polytope(self._side, self._outline), self._program, search)


class _Job(NamedTuple):
    begun: Progress
    target: float
    slack: float
    work: float
    time_limit: float
    memory_limit: int
    seed: int


def _worked_aside(tools: Tools, job: _Job) -> Progress:
    """Only the root and the bound come back, since the objective will have moved on."""
    context = Context(time_limit=job.time_limit, memory_limit=job.memory_limit, seed=job.seed)
    now = _worked(tools, context, job.begun, job.target, job.slack, job.work)[0]
    return now._replace(target=math.inf, nodes=[], ceiling=now.bound)


def _worked(
    tools: Tools,
    context: Context,
    now: Progress,
    target: float,
    slack: float | None,
    work: float,
) -> tuple[Progress, float]:
    """The search after about `work` more, and those it took."""
    shared, spent = Separately((tools, now.objective)), 0.0
    while True:
        aim = target if slack is None else max(target, now.best + slack)
        now = _pruned(now, aim)
        if spent >= work or context.reason_to_stop() or not now.nodes or now.best > aim:
            return now, spent
        nodes = _in_order(now.nodes, _NODES_SHARE * context.memory_limit)
        seeds = context.rng.integers(2**32, size=min(len(nodes), context.pool.workers))
        budget = min(_TASK_SECONDS, work - spent)
        orders = [
            Order(node, aim, budget, context.seconds_left, seed)
            for node, seed in zip(nodes, seeds, strict=False)
        ]
        try:
            outcomes = context.pool.map(explore, shared, orders)
        except Stop:
            return now, spent
        now = _after(now._replace(nodes=nodes[len(orders) :]), outcomes)
        spent += max(outcome.work for outcome in outcomes)


def _in_order(nodes: list[Node], room: float) -> list[Node]:
    """The highest bound first, since it is the search's; or the smallest part, to save room."""
    state = nodes[0].state
    if len(nodes) * (state.plan.nbytes + state.duals.nbytes + state.recipes.nbytes) > room:
        return sorted(nodes, key=lambda node: node.allowed.sum())
    return sorted(nodes, key=lambda node: -node.bound)


def _pruned(progress: Progress, target: float) -> Progress:
    """Without the nodes that need no more work."""
    done = [node.solved or node.bound <= target for node in progress.nodes]
    return progress._replace(
        target=max(progress.target, target),
        nodes=[node for node, over in zip(progress.nodes, done, strict=True) if not over],
        ceiling=max([progress.ceiling, *(node.bound for node in compress(progress.nodes, done))]),
    )


def _after(progress: Progress, outcomes: list[Outcome]) -> Progress:
    for node, parts, best, plans, _ in outcomes:
        progress = progress._replace(nodes=progress.nodes + (parts or [node]))
        if node.allowed.all():
            progress = progress._replace(root=node.state)
        if best > progress.best:
            progress = progress._replace(best=best, plans=plans)
    return progress
