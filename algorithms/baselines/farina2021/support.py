"""The best mixture of a few semi-randomized plans (Farina et al. 2021, section 5)."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from algorithms.baselines.search_bound import SearchedBound
from algorithms.generation.masters.dag import DagMaster
from algorithms.generation.masters.normal_form import mixture
from algorithms.generation.start import require_one_opponent
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side, TermGame
from algorithms.numerics.lp.mip import Builder, Outcome, load_solver, maximise
from algorithms.oracles.exact.mips.correlation import Correlation, add_plan, semi_randomized
from algorithms.oracles.portfolio.oracle import ExactOracle
from algorithms.oracles.pricing import random_plan
from algorithms.runtime.context import Context
from games.arrays import Floats, Longs

_RESOLUTION = (
    1e-7  # of the solvers: this near the TMECor value, another plan cannot be seen to help
)


def solve(
    problem: Problem, context: Context, plans: int | None, anytime: bool, solver: str
) -> None:
    """Find the best mixture of at most `plans` semi-randomized plans, by a MIP.

    With that cap, both bounds refer to the capped problem. Without one, the number of plans grows
    until the TMECor value is reached, and the bounds refer to the TMECor.
    """
    require_one_opponent(problem)
    load_solver(solver, context)  # so that a missing one is refused before any work
    game, uniform = TermGame.of(problem), problem.uniform(problem.opponents)
    context.offer(upper=-guarantee(problem.swapped(), uniform), opponent=uniform)
    # Uniform play is no semi-randomized plan, and might beat the best one.
    _offer(game, context, np.ones(1), [random_plan(game.team, context.rng)])
    growing = anytime or not plans
    ceiling = _tmecor_bound(game, context) if growing else np.inf
    best, bound = None, SearchedBound(game, context)
    for count in itertools.count(1) if growing else [plans or 1]:
        with context.phase("master"):
            mip = _Mixture(game, context, count, ceiling)
            best, outcome = mip.solve(solver, best)
        if best is not None:
            _offer(game, context, *mip.lottery(best))
        if not context.reason_to_stop():
            context.details.setdefault("values", {})[str(count)] = context.lower
        # With fewer plans than the cap, the search bounds only another problem.
        bound.offer(outcome if count == plans else replace(outcome, bound=np.inf, margin=0.0))
        bound.report(exhausted=count == plans)
        if count == plans or game.value(ceiling - _RESOLUTION) <= context.lower:
            return


class _Component(NamedTuple):
    """One plan of the mixture, scaled by its weight, and its pure members' unscaled plans."""

    scaled: Correlation
    choices: dict[int, Longs]


class _Mixture:
    """The MIP over `count` plans. Its columns begin with those of the MIP over one fewer."""

    def __init__(self, game: TermGame, context: Context, count: int, ceiling: float) -> None:
        self._game, self._context = game, context
        team, (opponent,), builder = game.team, game.opponent.flows, Builder()
        highest = np.r_[ceiling, np.full(opponent.decisions, np.inf)]
        values = builder.add_columns(len(highest), -np.inf, highest)
        reach = builder.add_columns(team.terms)
        builder.add_rows(-np.inf, 0.0, (opponent.constraints().T, values), (-game.payoff.T, reach))
        # The members take turns to be the one who randomises, as in the paper's constraint 5.
        self._components = [
            _add_component(builder, team, n % team.members, context) for n in range(count)
        ]
        builder.add_sums(
            0.0, 0.0, (-1.0, reach), *((1.0, s.scaled.terms) for s in self._components)
        )
        self._weights = weights = np.array(
            [component.scaled.mass for component in self._components]
        )
        builder.add_rows(1.0, 1.0, (csr_array(np.ones((1, count))), weights))
        # Plans with the same free member are interchangeable, so one order of them is enough.
        builder.add_sums(
            0, np.inf, (1.0, weights[: -team.members]), (-1.0, weights[team.members :])
        )
        self._program = builder.build(payoff_rows=True)

    def solve(self, solver: str, fewer: Floats | None) -> tuple[Floats | None, Outcome]:
        """The best solution found and a bound, starting from a solution for one plan `fewer`."""
        context, columns, start = self._context, self._program.columns, None
        if fewer is not None:
            start = np.r_[fewer, np.zeros(columns - len(fewer))]
            for member, choices in self._components[-1].choices.items():
                start[choices] = self._game.team.flows[member].best_response(start[choices])[1]
        value, gap = (np.arange(columns) == 0).astype(float), context.gap / self._game.scale
        outcome = maximise(self._program, value, context, solver, gap=gap / 4, start=start)
        return next(iter(outcome.solutions), start), outcome

    def lottery(self, solution: Floats) -> tuple[Floats, list[JointPlan]]:
        """Return the weights and joint plans that a MIP `solution` describes."""
        used = np.flatnonzero(solution[self._weights] > 1e-12)
        plans = [
            tuple(
                flow.best_response(solution[component.choices[member]])[1]
                if member in component.choices
                else flow.realize(solution[component.scaled.plans[member]])
                for member, flow in enumerate(self._game.team.flows)
            )
            for component in (self._components[index] for index in used)
        ]
        return solution[self._weights[used]], plans


def _add_component(builder: Builder, team: Side, free: int, context: Context) -> _Component:
    """Add the columns and rows of one plan in which only member `free` randomises.

    The paper multiplies a plan by its weight. Here its flow is scaled, which keeps the rows linear.
    """
    context.check()
    component = _Component(semi_randomized(builder, team, context), {})
    for member, flow in enumerate(team.flows):
        if member != free:
            component.choices[member] = choices = add_plan(builder, flow, pure=True)
            builder.add_sums(-np.inf, 0.0, (1.0, component.scaled.plans[member]), (-1.0, choices))
    return component


def _offer(game: TermGame, context: Context, weights: Floats, plans: list[JointPlan]) -> None:
    """Offer the lottery over `plans` as the team's strategy, with its guarantee."""
    found = mixture(game, weights, plans, game.opponent.flows[0].uniform())
    context.offer(lower=game.value(found.lower), team=found.team)


def _tmecor_bound(game: TermGame, context: Context) -> float:
    """Offer the uncapped value as `upper`, which tells when more plans cannot help."""
    master, oracle = DagMaster(game, context), ExactOracle(game.team, context)
    columns, least = [random_plan(game.team, context.rng)], np.inf
    with context.phase("pricing"):
        while master.add(columns):
            restricted = master.solve()
            enough = restricted.lower + context.gap / game.scale / 4
            pricing = oracle.price(game.payoff @ restricted.opponent, enough)
            opponent = game.opponent.strategy([1.0], [(restricted.opponent,)])
            context.offer(upper=game.value(pricing.bound), opponent=opponent)
            context.check()
            least = min(least, pricing.bound)
            columns = list(pricing.columns) if least > enough else []
    return least
