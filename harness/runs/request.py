"""What a run is asked to do, and what comes of it."""

import hashlib
import json
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.registry import Choice
from algorithms.runtime.context import Stop
from algorithms.runtime.limits import Limits
from games.errors import InputError
from games.loading import Recipe
from games.model import Game

NO_PROGRESS = Step(0, 0.0, None, None, 0.0, 0.0, 0.0)


@dataclass(frozen=True, slots=True)
class Case:
    """A problem, with its game named and not built."""

    game: str
    content: str  # of the game
    opponent: tuple[int, ...]  # seats, from 1
    constraints: tuple[Any, ...] | None = None
    constraints_name: str | None = None

    def problem(self, game: Game) -> Problem:
        return Problem.of(game, self.opponent, self.constraints)


@dataclass(frozen=True, slots=True)
class Run:
    case: Case
    choice: Choice
    limits: Limits
    seed: int = 0
    workers: int = 1
    verbose: bool = False  # not part of `id`, since it changes no result

    @property
    def problem_id(self) -> str:
        case = self.case
        return digest(case.content, case.opponent, case.constraints, self.choice.concept)

    @property
    def id(self) -> str:
        """A function of what was asked: no path, spelling or order changes it."""
        settings = astuple(self.limits), self.seed, self.workers
        return digest(self.problem_id, self.choice.content, *settings)

    def __str__(self) -> str:
        case = self.case
        constraints = f", {case.constraints_name}" if case.constraints_name else ""
        return (
            f"{case.game} (opponent {seats(case.opponent)}{constraints}) {self.choice.name} "
            f"({self.choice.concept}, seed {self.seed}, workers {self.workers})"
        )

    def cut_short(self, stop: Stop, last: Step) -> Solution:
        """The solution of a run that left only its `last` bounds, and no strategies."""
        return Solution(
            game=self.case.game,
            concept=self.choice.concept,
            algorithm=self.choice.name,
            opponent=self.case.opponent,
            status=stop.status,
            stop_reason=stop.reason,
            lower=last.lower,
            upper=last.upper,
            iterations=last.iteration,
            seconds=last.seconds,
            message=stop.message,
            trace=(last,),
        )


@dataclass(frozen=True)
class Outcome:
    """A run's end, as it travels to the driver: the strategies are in `text`, not `solution`."""

    solution: Solution
    text: str | None = None  # the solution file
    support: int | None = None
    cpu_seconds: float | None = None
    peak_memory: int | None = None  # bytes
    lost_tasks: int = 0
    evicted: bool = False  # whether Ray killed a task of it, to free memory on its node
    reusable: bool = False  # whether the actor is fit for another run


def prebuilt(recipe: Recipe) -> Recipe:
    """`recipe`, carrying its game, so that the game is not built again."""
    return replace(recipe, build=partial(_given, recipe.build()))


def _given(game: Game) -> Game:
    return game


def check_count(name: str, count: object) -> int:
    if isinstance(count, bool) or not isinstance(count, int) or count < 1:
        raise InputError(f"{name} must be a whole number, 1 or more, not {count!r}")
    return count


def seats(opponent: tuple[int, ...]) -> str:
    return ",".join(map(str, opponent))


def digest(*content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
