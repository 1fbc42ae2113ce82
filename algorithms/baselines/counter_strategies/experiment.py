"""Counter-strategies from observed poker hands (Davis, Waugh and Bowling 2019, section 5.2).

A counter-strategy does best against the worst opponent who is consistent with the observed hands.
"""

from collections import Counter
from collections.abc import Callable, Mapping

from algorithms.baselines.catalog.two_players import SOLVERS
from algorithms.baselines.counter_strategies import targets
from algorithms.baselines.counter_strategies.intervals import constraints
from algorithms.baselines.counter_strategies.poker import Hand, Poker
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.model.strategy import Strategy
from algorithms.runtime.context import Context, Stop, Unsupported
from algorithms.runtime.limits import Limits
from algorithms.runtime.subproblems import SolveByName
from games import specs
from games.errors import InputError


def counter_strategy(
    poker: Poker,
    hands: Mapping[Hand, int],
    seat: int,
    confidence: float,
    algorithm: str,
    limits: Limits,
    solve: SolveByName,
    on_step: Callable[[Step], None] | None = None,
) -> Solution:
    """Solve the game for `seat`, against an opponent constrained by the observed `hands`.

    The confidence intervals are computed separately and often conflict slightly, so by default they
    are relaxed.
    """
    name, options = specs.split(algorithm)
    if name not in SOLVERS:
        raise InputError(f"the algorithm must be {' or '.join(SOLVERS)}, not {algorithm!r}")
    spec = ",".join(map("=".join, ({"infeasible": "relax"} | options).items()))
    problem = Problem.of(poker.game, 3 - seat, constraints(poker, hands, seat, confidence))
    return solve(problem, f"{name}:{spec}", limits, on_step)


def scores(
    problem: Problem, counter: Strategy, target: targets.Profile, solve: SolveByName
) -> dict[str, float]:
    """Return what `counter`, an equilibrium and a best response earn against the true `target`.

    The last two are the reference lines of the paper's Figure 3.
    """
    (ours,), (theirs,) = problem.team, problem.opponents
    opponent = Strategy.independent([theirs], [target[theirs]])
    safe = Strategy.independent([ours], [targets.equilibrium(problem.game, solve)[ours]])
    return {
        "counter_value": problem.value(counter, opponent),
        "equilibrium_value": problem.value(safe, opponent),
        "best_response_value": -guarantee(problem.swapped(), opponent),
    }


def experiment(
    problem: Problem, context: Context, hands: int, confidence: float, target: str, solver: str
) -> None:
    """Simulate hands against a target, compute a counter-strategy from them, and score it.

    The run's bounds are those of the real game, so `lower` is the counter-strategy's worst case.
    """
    solve = context.solve_by_name
    assert solve is not None, "every run provides it"
    try:
        poker = Poker(problem.game)
    except InputError as error:
        raise Unsupported(str(error)) from None
    seat, profile = problem.team[0] + 1, targets.target(poker, target, solve)
    drawn = context.rng.multinomial(hands, targets.leaf_probabilities(poker.game, seat, profile))
    played: Counter[Hand] = Counter()
    for leaf, count in zip(poker.leaves, drawn.tolist(), strict=True):
        played[leaf.seen_from(seat)] += count
    context.check()
    limits = Limits(context.gap, context.seconds_left, context.memory_limit)
    solution = counter_strategy(
        poker, +played, seat, confidence, solver, limits, solve, lambda _: context.check()
    )
    counter, model = solution.team_strategy, solution.opponent_strategy
    if counter is None or model is None or solution.status not in ("optimal", "infeasible"):
        raise Stop.of(solution)
    context.details |= {
        "hands": hands,
        "confidence": confidence,
        "modelled_value": solution.lower,
        **scores(problem, counter, profile, solve),
    }
    context.report(
        lower=guarantee(problem, counter),
        team=counter,
        upper=-guarantee(problem.swapped(), model),
        opponent=model,
        iterations=solution.iterations,
    )
    raise Stop("iteration_limit", "a counter-strategy is not an equilibrium; see the details")
