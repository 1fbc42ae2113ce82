"""The problem that a solution solves, and a strategy for each of its sides."""

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.model.strategy import Strategy
from algorithms.oracles.best_response import best_response
from algorithms.solutions.strategies import checked_strategy
from games.errors import InputError
from games.model import Game


def sides(game: Game, solution: Solution) -> tuple[Problem, Strategy, Strategy]:
    """Return a solution's problem and both strategies. Missing opponents best-respond."""
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution, not a {type(solution).__name__}")
    if solution.team_strategy is None:
        raise InputError(f"the solution has no team strategy: its status is {solution.status}")
    problem = Problem.of(game, solution.opponent)
    team = checked_strategy(game, solution.team_strategy)
    opponent = solution.opponent_strategy and checked_strategy(game, solution.opponent_strategy)
    if team.players != problem.team or (opponent and opponent.players != problem.opponents):
        raise InputError("the solution's strategies are not for the seats of its two sides")
    return problem, team, opponent or best_response(problem, team).strategy


def unconstrained_sides(
    game: Game, solution: Solution, treatment: str
) -> tuple[Problem, Strategy, Strategy]:
    """Return `sides`, but refuse a constrained solution, which `treatment` would violate."""
    problem, team, opponent = sides(game, solution)
    if problem.constrained or solution.details.get("constraints"):
        raise constrained_error(treatment)
    return problem, team, opponent


def constrained_error(treatment: str) -> InputError:
    """Return the error that refuses a `treatment`, such as "refined", under constraints."""
    return InputError(f"a solution under constraints cannot be {treatment}: that would break them")
