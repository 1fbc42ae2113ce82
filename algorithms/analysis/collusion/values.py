"""The members' total at four degrees of teamwork, under one time limit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from algorithms.analysis.collusion.selfish import Selfish, selfish_play
from algorithms.analysis.collusion.sharing import sharing_game
from algorithms.model.problem import Problem
from algorithms.model.solution import Status, Step
from algorithms.registry import choose
from algorithms.run import run
from algorithms.runtime.context import Context
from algorithms.runtime.interruption import interruptible
from algorithms.runtime.limits import Limits, check_seed
from algorithms.runtime.progress import bounds
from games.errors import InputError
from games.model import Game
from games.progress import show_status, watched
from games.seats import Seats

TIME_LIMIT = 60.0

_SELFISH_SHARE = 0.15  # of the time
_LEAST_SECONDS = 1e-3  # a solve that has none left still gives its first bounds


class Bounds(NamedTuple):
    """The bounds on one value, and how the solve that found them ended."""

    lower: float | None
    upper: float | None
    status: Status
    message: str = ""


@dataclass(frozen=True)
class Collusion:
    """The team's total payoff at four degrees of cooperation.

    `tme` ≤ `tmecor` ≤ `shared_information`. The opponents act as a team in all but `selfish`.
    """

    game: str
    opponent: tuple[int, ...]
    selfish: Selfish
    tme: Bounds
    tmecor: Bounds
    shared_information: Bounds


def _show_step(name: str, step: Step) -> None:
    show_status(f"{name}: {step.seconds:.1f} s, {bounds(step.lower, step.upper)}")


@watched()
def collusion(
    game: Game,
    *,
    opponent: Seats = None,
    gap: float = 1e-6,
    time_limit: float | str | None = TIME_LIMIT,
    seed: int = 0,
    on_step: Callable[[str, Step], None] = _show_step,
) -> Collusion:
    """Compute what the team earns selfishly, in a TME, in a TMECor, and sharing all it sees.

    Args:
        game: A game with at least two seats on the team.
        opponent: The opposing seat or seats, counted from 1. The default is the last seat.
        gap: The gap to which each value is bounded.
        time_limit: The limit for all four together, in seconds or as `solve` takes it.
        seed: The seed of each solve.
        on_step: Called with the name of a value and each step of its solve.

    Returns:
        The selfish outcome, and bounds on the other three values.

    Raises:
        InputError: If the team has one seat, or an argument is invalid.
    """
    limits, seed = Limits.of(gap, time_limit, None), check_seed(seed)
    problem = Problem.of(game, opponent)
    if game.owners:
        raise InputError(f"{game.name} has imperfect recall, and selfish play needs perfect recall")
    if len(problem.team) == 1:
        raise InputError(f"seat {problem.team[0] + 1} is alone, with nobody to collude with")
    whole = Context(time_limit=limits.time_limit)

    def solved(name: str, own: Problem, concept: str, share: float) -> Bounds:
        seconds = 0.0 if whole.interrupted else share * whole.seconds_left
        own_limits = Limits.of(limits.gap, max(seconds, _LEAST_SECONDS), None)
        found = run(
            own, choose("auto", concept), own_limits, seed=seed, on_step=partial(on_step, name)
        )
        whole.interrupted |= found.message == "interrupted"
        return Bounds(found.lower, found.upper, found.status, found.message)

    context = Context(gap=limits.gap, time_limit=_SELFISH_SHARE * whole.time_limit)
    with whole.clock.watching():
        with context.clock.watching(), interruptible(context):
            selfish = selfish_play(problem.game, problem.team, context)
        whole.interrupted = context.interrupted
        tmecor = solved("tmecor", problem, "tmecor", 0.5)
        sharing = Problem.of(sharing_game(problem), range(2, len(problem.opponents) + 2))
        shared = solved("shared information", sharing, "tmecor", 0.5)
        tme = solved("tme", problem, "tme", 1.0)
    seats = tuple(player + 1 for player in problem.opponents)
    return Collusion(game.name, seats, selfish, *_tightened([tme, tmecor, shared], limits.gap))


def _tightened(rising: list[Bounds], gap: float) -> list[Bounds]:
    """Each value's bounds, tightened by those of the values below and above it."""
    tightened = []
    for place, own in enumerate(rising):
        lower = max((b.lower for b in rising[: place + 1] if b.lower is not None), default=None)
        upper = min((b.upper for b in rising[place:] if b.upper is not None), default=None)
        closed = lower is not None and upper is not None and 0 <= upper - lower <= gap
        ending = ("optimal", "") if closed and own.status != "error" else own[2:]
        tightened.append(Bounds(lower, upper, *ending))  # type: ignore[arg-type]
    return tightened
