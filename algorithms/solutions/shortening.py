"""Rewrite a team's strategy as a short lottery over pure joint plans, at no cost in value."""

import itertools
import math
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from algorithms.model import audit
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.strategy import PURE, Strategy
from algorithms.model.terms import Side, TermGame
from algorithms.numerics.lp.highs import Status
from algorithms.numerics.lp.maxmin import MaxminLP
from algorithms.oracles.best_response import joint_plans
from algorithms.runtime.context import SolverError
from games.arrays import Bools, Floats, totals
from games.flow import Flow
from games.kernel import kernel

# A sweep writes a strategy for every run, so each step is skipped where it would take seconds.
_MAX_PLAN_CELLS = 20_000_000  # pure joint plans times the members' sequences
_MAX_PURE_CELLS = 1_000_000  # of plans that are pure already, where only repeats are to be merged
_MAX_TERM_CELLS = 200_000_000  # joint plans times terms
_MAX_LP_ENTRIES = 1_000_000
_MAX_LP_SECONDS = 5.0
_MAX_DENSE_WORK = 2_000_000_000
_SAME_VALUE = 1e-9  # in the term game's units


def shorten(problem: Problem, team: Strategy) -> Strategy:
    """Return a shorter lottery that guarantees as much as `team`, and is as feasible.

    Its plans are pure, unless there would be too many of those to list. Each step's result is
    tested against `team`, which stands if they fail.
    """
    is_pure = all(plans.dtype == PURE for plans in team.plans)
    if is_pure and problem.matrix and len(team.probabilities) <= problem.matrix.payoff.shape[1]:
        return team  # no longer than a vertex may be, and looking for one would list the leaves
    pure = shortest = _purified(problem, team)
    with suppress(SolverError, MemoryError):
        shortest = _reweighted(problem, pure)
    for shorter in (shortest, pure):
        if shorter is team or _is_as_good(problem, team, shorter):
            return shorter
    return team


def _is_as_good(problem: Problem, team: Strategy, shorter: Strategy) -> bool:
    if restriction := problem.restrictions[0]:
        old, new = (restriction.excess(audit.marginals(each)) for each in (team, shorter))
        if (new > np.maximum(old, 0.0) + audit.rounding(problem) / 1000).any():
            return False
    if _judged_by_guarantee(problem):
        return guarantee(problem, shorter) >= guarantee(problem, team) - problem.rounding / 2
    # Otherwise it must earn the same against anything, whatever the opponents' multipliers.
    game = problem.game
    change = (
        (problem.payoff - problem.shift) * game.chance * (shorter.reach(game) - team.reach(game))
    )
    opponents, leaf_term = Side.of(game, problem.opponents)
    return bool(np.abs(totals(leaf_term, change, opponents.terms)).sum() <= problem.rounding)


def _judged_by_guarantee(problem: Problem) -> bool:
    return len(problem.opponents) == 1 and not problem.constrained


def _purified(problem: Problem, team: Strategy) -> Strategy:
    """Return an equivalent lottery over distinct pure joint plans, or `team` if it is too long."""
    flows = problem.flows(team.players)
    if all(plans.dtype == PURE for plans in team.plans) and team.plans[0].size > _MAX_PURE_CELLS:
        return team
    most = _MAX_PLAN_CELLS // sum(flow.edges for flow in flows)
    weights: dict[tuple[bytes, ...], float] = {}
    for probability, *plans in zip(team.probabilities, *team.plans, strict=True):
        members = [_Intervals(flow, plan) for flow, plan in zip(flows, plans, strict=True)]
        if len(weights) + math.prod(len(member.cuts) for member in members) > most:
            return team
        for draw in itertools.product(*(member.pure_plans() for member in members)):
            shares, joint = zip(*draw, strict=True)
            weights[joint] = weights.get(joint, 0.0) + probability * math.prod(shares)
    pure = [tuple(np.frombuffer(plan, PURE) for plan in joint) for joint in weights]
    return Strategy.lottery(team.players, list(weights.values()), pure)  # type: ignore[arg-type]


class _Intervals:
    """A realization plan laid out on [0, 1), each sequence's interval inside its parent's.

    The sequences over any one point are a pure plan, so a uniform point draws from the plan.
    """

    def __init__(self, flow: Flow, plan: Floats) -> None:
        self.start, self.stop = _intervals(flow, flow.behaviour(plan))
        self.cuts = np.unique(self.start[self.start < self.stop])

    def pure_plans(self) -> list[tuple[float, bytes]]:
        played: Bools = (self.start <= self.cuts[:, None]) & (self.cuts[:, None] < self.stop)
        return list(zip(np.diff(self.cuts, append=1.0), map(bytes, played), strict=True))


@kernel
def _intervals(flow: Flow, behaviour: Floats) -> tuple[Floats, Floats]:
    """Return the start and stop [edges] of each sequence's interval, given `behaviour` [edges].

    The intervals of one decision's actions tile their parent sequence's interval exactly.
    """
    start, stop = np.zeros(len(behaviour)), np.ones(len(behaviour))
    for decision in range(len(flow.first_edge) - 1):
        low, high = start[flow.link_edge[decision]], stop[flow.link_edge[decision]]
        at, last = low, 0
        for edge in range(flow.first_edge[decision], flow.first_edge[decision + 1]):
            start[edge] = at
            stop[edge] = at = min(at + behaviour[edge] * (high - low), high)
            if behaviour[edge] > 0:
                last = edge
        stop[last] = high
    return start, stop


def _reweighted(problem: Problem, team: Strategy) -> Strategy:
    """`team` on fewer of its own entries, if either method below finds such weights."""
    if len(team.probabilities) < 2:
        return team
    game = TermGame.of(problem)
    if len(team.probabilities) * game.team.terms > _MAX_TERM_CELLS:
        return team
    plans = joint_plans(game.team, team)
    payoff = vstack([csr_array(game.team.reach(plan)[None] @ game.payoff) for plan in plans])
    if restriction := problem.restrictions[0]:  # each constraint's value is kept like a payoff
        rows = restriction.inequalities
        values = rows.matrix @ np.hstack(team.plans).T / rows.norm[:, None]
        payoff = hstack([payoff, csr_array(values.T)], format="csr")
    slack = problem.rounding / game.scale
    methods = [_maxmin_vertex] if _judged_by_guarantee(problem) else []
    for method in (*methods, _same_payoffs):
        weights = method(game, payoff, team.probabilities, slack)
        if weights is not None:
            shorter = np.count_nonzero(weights) < len(plans)
            return game.team.strategy(weights, plans) if shorter else team
    return team


def _maxmin_vertex(game: TermGame, payoff: csr_array, given: Floats, slack: float) -> Floats | None:
    """A basic solution of the maxmin LP over the entries, if its value is that of `given`.

    A better value is turned down too, since the run's `lower` must describe the strategy.
    """
    if payoff.nnz > _MAX_LP_ENTRIES:
        return None
    (opponent,) = game.opponent.flows
    program = MaxminLP(opponent, time_limit=_MAX_LP_SECONDS)
    program.add_rows(np.ones(1))
    program.add_weights(payoff, csr_array(np.ones((1, len(given)))))
    if program.model.run() != Status.kOptimal:
        return None
    weights = _distribution(program.model.solution()[0][program.first_weight :])
    before, after = (-opponent.best_response(-(w @ payoff))[0] for w in (given, weights))
    return weights if -slack <= after - before <= _SAME_VALUE else None


def _same_payoffs(game: TermGame, payoff: csr_array, given: Floats, slack: float) -> Floats | None:
    """Weights on independent rows that earn what `given` does against anything (Carathéodory)."""
    used = np.unique(payoff.indices)
    if len(given) * len(used) * min(len(given), len(used)) > _MAX_DENSE_WORK:
        return None
    from scipy.optimize import nnls

    matrix = np.vstack([payoff[:, used].toarray().T, np.ones(len(given))])
    try:
        weights = _distribution(nnls(matrix, matrix @ given)[0])
    except RuntimeError:  # out of iterations
        return None
    return weights if np.abs((weights - given) @ payoff).sum() <= slack else None


def _distribution(weights: Floats) -> Floats:
    kept = np.where(weights > 1e-14, weights, 0.0)
    return kept / kept.sum()
