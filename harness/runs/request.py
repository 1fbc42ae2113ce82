"""The description of a run that is to be made, and of its outcome."""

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
from games.arrays import from_numpy
from games.errors import InputError
from games.loading import Recipe
from games.model import Game

NO_PROGRESS = Step(0, 0.0, None, None, 0.0, 0.0, 0.0)


@dataclass(frozen=True, slots=True)
class Case:
    """A problem whose game is named but not built, so that it is cheap to store and send."""

    game: str
    content: str  # of the game
    opponent: tuple[int, ...]  # seats, from 1
    constraints: tuple[Any, ...] | None = None
    constraints_name: str | None = None

    def problem(self, game: Game) -> Problem:
        """Return the problem that this case poses on its built `game`."""
        return Problem.of(game, self.opponent, self.constraints)


@dataclass(frozen=True, slots=True)
class Run:
    """A request to run one algorithm on one case, with its limits, seed and workers."""

    case: Case
    choice: Choice
    limits: Limits
    seed: int = 0
    workers: int = 1
    verbose: bool = False  # not part of `id`, since it changes no result

    @property
    def problem_id(self) -> str:
        """A hash of the game's content, the opponent, the constraints and the concept."""
        case = self.case
        return digest(case.content, case.opponent, case.constraints, self.choice.concept)

    @property
    def algorithm_id(self) -> str:
        """A hash of the algorithm's code and options."""
        return digest(self.choice.content)

    @property
    def id(self) -> str:
        """The `run_id`: a hash of what was asked, which no path, spelling or order changes."""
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
        """Return the solution of a run that left only its `last` bounds, and no strategies."""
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
    """The result of a run and the resources that it used.

    When it comes from Ray, the strategies are in `text` and not in `solution`.
    """

    solution: Solution
    text: str | None = None  # the solution file
    support: int | None = None
    cpu_seconds: float | None = None
    peak_memory: int | None = None  # bytes
    lost_tasks: int = 0
    evicted: bool = False  # whether Ray killed a task of it, to free memory on its node
    reusable: bool = False  # whether the actor is fit for another run


def prebuilt(recipe: Recipe) -> Recipe:
    """Return `recipe` with its game already built, so that it is not built again."""
    return replace(recipe, build=partial(_given, recipe.build()))


def _given(game: Game) -> Game:
    return game


def check_count(name: str, count: object) -> int:
    """Return `count`, or raise an `InputError` about `name` if it is not a positive integer."""
    count = from_numpy(count)
    if isinstance(count, bool) or not isinstance(count, int) or count < 1:
        raise InputError(f"{name} must be a whole number, 1 or more, not {count!r}")
    return count


def seats(opponent: tuple[int, ...]) -> str:
    """Format seats as the command line takes them, such as `3,4`."""
    return ",".join(map(str, opponent))


def digest(*content: object) -> str:
    """Return a hash, in 16 hexadecimal digits, of values that JSON can hold."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
