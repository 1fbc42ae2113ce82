"""What a process does before and after each run of a sweep, on Ray or without it."""

import math
from contextlib import suppress
from dataclasses import replace

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.registry import Choice
from algorithms.run import run as run_algorithm
from algorithms.runtime.limits import Limits
from algorithms.solutions.file import dumps, plain
from games.loading import load
from games.model import Game
from games.oracles.game import OracleGame
from harness.runs.enforcement import ProcessLimits
from harness.runs.request import Outcome, Run

LEFTOVER_BYTES = 300e6  # more than this, kept from a run, would count against the next
_UNTIMED_SECONDS = 900  # for what is off the clock: warming up before, and rechecking after


def game_columns(game: Game) -> dict[str, int]:
    """Return the columns of a row that give the game's size."""
    if isinstance(game, OracleGame):
        return {"players": len(game.players)}
    sequences = sum(int(player.flow.edges) for player in game.players)
    return {"players": game.seats, "leaves": game.leaves, "sequences": sequences}


def untimed_limits(run: Run) -> ProcessLimits:
    """Return generous limits for work that is off the clock, so that it cannot hang the sweep."""
    return ProcessLimits((run.limits.time_limit or math.inf) + _UNTIMED_SECONDS, math.inf)


def warm_up(choice: Choice, team: int, opponents: int) -> None:
    """Solve Kuhn poker with sides of these sizes, to pay for imports and first calls."""
    with suppress(Exception):  # the run will show a fault
        players = team + opponents
        tiny = Problem.of(load(f"kuhn:players={players}"), range(team + 1, players + 1))
        run_algorithm(tiny, choice, Limits(gap=1e-3, time_limit=0.5))


def sendable(solution: Solution, game: Game) -> Outcome:
    """Return an outcome for the driver, which has the strategies only as a solution file."""
    team, details = solution.team_strategy, plain(solution.details)
    return Outcome(
        replace(solution, details=details, team_strategy=None, opponent_strategy=None),
        text=dumps(solution, game),
        support=len(team.probabilities) if team else None,
    )
