"""One part of the team's plans, and the work that bounds it. Parts are independent tasks."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.oracles.exact.relaxation.descent import Bound, Descent
from algorithms.oracles.exact.relaxation.division import divided
from algorithms.oracles.exact.relaxation.polytope import Polytope
from algorithms.oracles.exact.subset.program import SubsetProgram
from algorithms.oracles.heuristic.local_search import LocalSearch
from games.arrays import Bools, Floats

_STARTS = 4  # of local search
_SEARCH_SECONDS = 2e-7  # for each term
_KEPT = 4  # plans
_ATTAINED = 8  # times the margin for rounding: a plan so close to the bound attains it
_PATIENCE = 4  # rounds, over which a bound must fall by
_PROGRESS = 0.35  # this share of its way to the target
_LOOSE = 0.5  # or else the relaxed plan must earn less than this share of the way back
_LONG = 50  # rounds, after which any part whose bound stands still is divided
_SUBSET_ROUNDS = 4  # the subset program finishes a part if it costs no more than these


class Tools(NamedTuple):
    """What every task on one team shares."""

    side: Side
    polytope: Polytope
    program: SubsetProgram
    search: LocalSearch


class Node(NamedTuple):
    allowed: Bools  # [sequences]
    state: Descent
    bounds: tuple[float, ...] = (math.inf,)  # the last few, each no more than the one before
    fresh: bool = False  # whether `state` is still the parent's
    solved: bool = False  # whether the bound is as low as it can be

    @property
    def bound(self) -> float:
        return self.bounds[-1]


class Order(NamedTuple):
    node: Node
    target: float
    work: float  # to go on for, by the count of the work
    seconds_left: float  # of the run
    seed: int


class Outcome(NamedTuple):
    node: Node
    parts: list[Node]  # that cover the node, if it was divided
    best: float
    plans: list[JointPlan]
    work: float


def explore(shared: tuple[Tools, Floats], order: Order) -> Outcome:
    """Tighten a node until it meets the target, a plan beats that, or it is better divided."""
    (tools, objective), (node, target, budget, left, seed) = shared, order
    shape, rng = tools.polytope, np.random.default_rng(seed)
    search = tools.search.apart(rng)
    state = node.state.confined(shape, node.allowed) if node.fresh else node.state
    work = 0.0
    while True:
        state = state.advanced(shape, left - work)
        proven, shares = state.bound(shape), state.plan[shape.alone]
        bounds = (*node.bounds[-_PATIENCE:], min(node.bound, proven.value))
        node, work = Node(node.allowed, state, bounds), work + state.work
        if node.bound <= target:
            return Outcome(node, [], -math.inf, [], work)
        values, found = search.improve(objective, np.array([shares] * _STARTS))
        best, plans = values[0], [search.joint_plan(plan) for plan in found[:_KEPT]]
        work += _SEARCH_SECONDS * tools.side.terms
        if best > target or node.bound - max(best, target) <= _ATTAINED * proven.margin:
            return Outcome(node._replace(solved=best <= target), [], best, plans, work)
        if finished := _by_subsets(tools, objective, node, proven, target):
            return finished._replace(work=work + finished.work)
        halves = divided(shape, node.allowed, state) if _stalled(node, target) else []
        parts = [Node(allowed, state, (node.bound,), fresh=True) for allowed in halves]
        if parts or work >= min(budget, left):
            return Outcome(node, parts, best, plans, work)


def _by_subsets(
    tools: Tools, objective: Floats, node: Node, proven: Bound, target: float
) -> Outcome | None:
    """Solve the node, if that is cheap without the actions that cannot beat the target."""
    program, worthy = tools.program, node.allowed & (proven.within > target)
    layout = program.layout(worthy)
    if (work := program.work(layout)) > _SUBSET_ROUNDS * node.state.work:
        return None
    value, plan = program.best(layout, objective, lambda: None, target)
    bound = min(node.bound, proven.within[node.allowed & ~worthy].max(initial=value))
    solved = node._replace(bounds=(bound,), solved=True)
    return Outcome(solved, [], value if plan else -math.inf, [plan] if plan else [], work)


def _stalled(node: Node, target: float) -> bool:
    state, slack = node.state, node.bound - target
    if state.rounds < _PATIENCE or node.bounds[0] - node.bound > _PROGRESS * slack:
        return False
    loose = float(state.gains @ state.plan) - target > _LOOSE * slack
    return loose or (state.rounds > _LONG and node.bounds[0] == node.bound)
