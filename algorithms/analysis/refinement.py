"""Choose, among strategies within the gap, those that punish mistakes best.

An equilibrium may play anyhow where the other side never leads. So each side solves the game again
with the other replaced, with a small probability and unseen, by a trembling copy of its solution:
a restricted Nash response (Johanson, Zinkevich and Bowling 2007). Nothing that guarantees as much
does better against the tremble. The probability falls until the bounds are within the gap again.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms.analysis.sides import unconstrained_sides
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.model.strategy import Strategy
from algorithms.oracles.best_response import best_response
from algorithms.registry import choose
from algorithms.run import run
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.interruption import optional_work
from algorithms.runtime.limits import Limits, check_seed
from games.arrays import Floats, distinct_columns, frozen
from games.kernel import kernel
from games.model import CHANCE, LEAF, Game, Tree

TREMBLE = 0.01  # the probability, at each decision, of an action drawn uniformly

_SHARES = (0.5, 0.05, 5e-3, 5e-4)  # the trembling copy's probability in each try
_FINER = 0.1  # the gap of those solves, as a share of the solution's


class _Candidate(NamedTuple):
    """One side's strategy, with that side's own payoffs."""

    strategy: Strategy
    guarantee: float
    against_tremble: float


def refine(
    game: Game,
    solution: Solution,
    *,
    time_limit: float | str | None = None,
    memory_limit: int | str | None = None,
    seed: int = 0,
    on_step: Callable[[Step], None] | None = None,
) -> Solution:
    """Replace a solution's strategies by ones that do best against a slightly trembling side.

    The new bounds are no further apart than the gap, or than they were. At a limit, or on Ctrl-C,
    it returns the best found so far.

    Args:
        game: The game that was solved.
        solution: A solution of it, without constraints.
        time_limit: Seconds, or a duration as `solve` takes it. By default there is none.
        memory_limit: Bytes, or a size as `solve` takes it.
        seed: The seed of the solves that it runs.
        on_step: Called with each step of those solves.

    Returns:
        The refined solution. Its `details["refined"]` has each side's gain against the tremble, and
        whether the refinement finished.

    Raises:
        InputError: If the solution has constraints or no team strategy, or a limit is invalid.
    """
    limits = Limits.of(gap := solution.gap or 0.0, time_limit, memory_limit)
    context = Context(time_limit=limits.time_limit, seed=check_seed(seed))
    problem, team, opponent = unconstrained_sides(game, solution, "refined")
    # Where a search proved `upper`, the opponents' strategy proves nothing, and is left alone.
    both = solution.upper is not None and solution.opponent_strategy is not None
    both &= not solution.upper_by_search
    with context.clock.watching():
        sides = [_Side(problem, team, opponent, solution.concept)]
        sides += [_Side(problem.swapped(), opponent, team, "tmecor")] if both else []
        total = sum(side.tried[0].guarantee for side in sides)
        upper = total if solution.upper is None else 0.0 if both else solution.upper
        least = min(total, upper - gap + 2 * problem.rounding)
        limits = replace(limits, gap=_FINER * max(gap, upper - total))
        finished = False
        with suppress(Stop, KeyboardInterrupt), optional_work():
            while side := _next(sides, least):
                context.check()
                side.advance(replace(limits, time_limit=context.seconds_left), seed, on_step)
            finished = True
        chosen = _best(sides, least)
    refined = {"tremble": TREMBLE, "finished": finished}
    for name, side, own in zip(("team_gain", "opponent_gain"), sides, chosen, strict=False):
        refined[name] = own.against_tremble - side.tried[0].against_tremble
    solution = replace(
        solution,
        lower=chosen[0].guarantee,
        team_strategy=chosen[0].strategy,
        lower_check="confirmed",
        seconds=solution.seconds + context.clock.seconds,
        details=_without_compression(solution) | {"refined": refined},
    )
    if both:
        upper, opponent = -chosen[1].guarantee, chosen[1].strategy
        solution = replace(
            solution, upper=upper, opponent_strategy=opponent, upper_check="confirmed"
        )
    if solution.status == "optimal" and (solution.upper or 0.0) - chosen[0].guarantee > gap:
        message = "the gap is open on a recheck"
        return replace(solution, status="iteration_limit", stop_reason="precision", message=message)
    return solution


def trembling_reach(game: Game, strategy: Strategy) -> Floats:
    """The probability [leaves] that the side plays to each leaf, if its members tremble."""
    flows = [game.players[player].flow for player in strategy.players]
    uniforms = [flow.behaviour(np.ones(flow.edges)) for flow in flows]
    joint, leaf_joint = distinct_columns([game.sequences[player] for player in strategy.players])
    total = np.zeros(joint.shape[1])
    for reach, *plans in zip(strategy.probabilities, *strategy.plans, strict=True):
        for flow, plan, uniform, own in zip(flows, plans, uniforms, joint, strict=True):
            reach = (
                reach * flow.realize((1 - TREMBLE) * flow.behaviour(plan) + TREMBLE * uniform)[own]
            )
        total += reach
    return total[leaf_joint]


class _Side:
    """The team of `problem`, and the strategies tried for it, beginning with its `own`."""

    def __init__(self, problem: Problem, own: Strategy, other: Strategy, concept: str) -> None:
        self._problem, self._concept = problem, concept
        self._tremble = trembling_reach(problem.game, other)
        self.tried = [self._assess(own)]

    @property
    def loss(self) -> float:
        return self.tried[0].guarantee - self.tried[-1].guarantee

    def advance(self, limits: Limits, seed: int, on_step: Callable[[Step], None] | None) -> None:
        """Solve for a restricted Nash response at the next smaller probability of trembling."""
        perturbed = _restricted_response_problem(
            self._problem, self._tremble, _SHARES[len(self.tried) - 1]
        )
        found = run(perturbed, choose("auto", self._concept), limits, seed=seed, on_step=on_step)
        if found.team_strategy:
            self.tried.append(self._assess(found.team_strategy))
        if found.status not in ("optimal", "iteration_limit") or not found.team_strategy:
            raise Stop.of(found)

    def blend(self, safe: _Candidate, exploiting: _Candidate, slack: float) -> _Candidate:
        """Mix as much of `exploiting` into `safe` as loses at most `slack` of the guarantee."""
        alone = len(self._problem.team) == 1
        share = (
            slack / (safe.guarantee - exploiting.guarantee)
            if exploiting.guarantee < safe.guarantee
            else 0
        )
        if not (0 < share < 1 and (alone or self._concept == "tmecor")):
            return safe
        parts = (1 - share, safe.strategy), (share, exploiting.strategy)
        weights = np.concatenate([part * own.probabilities for part, own in parts])
        plans = [
            *map(np.concatenate, zip(safe.strategy.plans, exploiting.strategy.plans, strict=True))
        ]
        if alone:
            return self._assess(Strategy.independent(self._problem.team, [weights @ plans[0]]))
        return self._assess(Strategy(self._problem.team, weights, tuple(plans)))

    def _assess(self, own: Strategy) -> _Candidate:
        problem = self._problem
        earned = float(problem.weights * own.reach(problem.game) @ self._tremble)
        return _Candidate(own, best_response(problem, own).value - problem.rounding, earned)


def _next(sides: list[_Side], least: float) -> _Side | None:
    """A side not yet tried, or else, while the latest tries give up too much, the worse one."""
    if untried := [side for side in sides if len(side.tried) == 1]:
        return untried[0]
    if sum(side.tried[-1].guarantee for side in sides) >= least:
        return None
    open_ = (side for side in sides if len(side.tried) <= len(_SHARES))
    return max(open_, key=lambda side: side.loss, default=None)


def _best(sides: list[_Side], least: float) -> list[_Candidate]:
    """A strategy for each side, whose guarantees add up to `least` or more."""
    chosen = max(
        (
            list(choice)
            for choice in itertools.product(*(side.tried for side in sides))
            if sum(own.guarantee for own in choice) >= least
        ),
        key=lambda choice: sum(own.against_tremble for own in choice),
    )
    slack = 0.99 * (sum(own.guarantee for own in chosen) - least) / len(sides)
    for place, (side, safe) in enumerate(zip(sides, chosen, strict=True)):
        stronger = [own for own in side.tried if own.against_tremble > safe.against_tremble]
        if stronger:
            blend = side.blend(safe, max(stronger, key=lambda own: own.guarantee), slack)
            # A blend is a longer lottery, which a gain of less than its cost does not justify.
            if blend.against_tremble - safe.against_tremble > slack >= safe[1] - blend.guarantee:
                chosen[place] = blend
    return chosen


def _without_compression(solution: Solution) -> dict[str, object]:
    stale = ("max_plans", "loss", "curve") if "max_plans" in solution.details else ()
    return {name: value for name, value in solution.details.items() if name not in stale}


def _restricted_response_problem(problem: Problem, reach: Floats, share: float) -> Problem:
    """With probability `share`, unseen by the team, chance plays the opponents by `reach`."""
    game, opponents = problem.game, list(problem.opponents)
    sequences = game.sequences.copy()
    sequences[opponents] = 0
    perturbed = replace(
        game,
        sequences=frozen(np.hstack((game.sequences, sequences))),
        chance=frozen(np.r_[(1 - share) * game.chance, share * game.chance * reach], np.float64),
        payoffs=frozen(np.tile(game.payoffs, 2), np.float64),
        tree=game.tree and _with_chance_copy(game.tree, opponents, reach, share),
    )
    payoff = frozen(np.tile(problem.payoff, 2), np.float64)
    return Problem(perturbed, problem.team, problem.opponents, payoff)


def _with_chance_copy(tree: Tree, opponents: list[int], reach: Floats, share: float) -> Tree:
    """A chance root over `tree`, and over a copy in which chance moves for the `opponents`."""
    is_opponent = np.isin(tree.actor, opponents)
    played = _node_reach(tree, is_opponent, reach)[1:]
    above = np.r_[1.0, played][tree.parent[1:]]
    conditional = np.where(is_opponent[tree.parent[1:]], played / np.maximum(above, 1e-300), 1.0)
    parent, action, probability = tree.parent[1:], tree.action[1:], tree.probability[1:]
    return Tree(
        frozen(np.r_[-1, 0, parent + 1, 0, parent + 1 + len(is_opponent)]),
        frozen(np.r_[0, 0, action, 1, action]),
        frozen(np.r_[1.0, 1 - share, probability, share, probability * conditional], np.float64),
        frozen(np.r_[CHANCE, tree.actor, np.where(is_opponent, CHANCE, tree.actor)]),
        frozen(np.r_[-1, tree.infoset, np.where(is_opponent, -1, tree.infoset)]),
    )


@kernel
def _node_reach(tree: Tree, is_opponent: np.ndarray, reach: Floats) -> Floats:
    """Return a side's reach [nodes] from its `reach` [leaves].

    A node's reach is the sum of its children's where `is_opponent` [nodes] is set, and equals any
    child's elsewhere.
    """
    played, leaf = np.zeros(len(is_opponent)), len(reach)
    for node in range(len(played) - 1, 0, -1):
        if tree.actor[node] == LEAF:
            leaf -= 1
            played[node] = reach[leaf]
        parent = tree.parent[node]
        played[parent] = played[node] + (played[parent] if is_opponent[parent] else 0.0)
    return played
