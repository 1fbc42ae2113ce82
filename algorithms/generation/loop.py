"""The column-generation loop. Each algorithm is a choice of master, oracle and seeding."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

from algorithms.model.strategy import Strategy
from algorithms.model.terms import TermGame
from algorithms.oracles.pricing import Column, Oracle
from algorithms.runtime.context import Context
from games.arrays import Floats

_NOISE = 1e-11  # a smaller improvement, in scaled units, may be rounding error

Accepted = TypeVar("Accepted", contravariant=True)


@dataclass(frozen=True)
class Restricted:
    """An equilibrium of the restricted game, in the term game's scaled units."""

    lower: float  # what the team's strategy guarantees, recomputed from it
    team: Callable[[], Strategy]  # still valid after the master has grown
    opponent: Floats  # a realization plan


class Master(Protocol[Accepted]):
    """The restricted master problem: the game in which the team has only the columns added."""

    def add(self, columns: Sequence[Accepted]) -> bool:
        """Add `columns` to the team's options, and return whether solving again can do better."""

    def solve(self) -> Restricted:
        """Solve the restricted game, and return both sides' strategies."""


def generate(
    game: TermGame,
    context: Context,
    master: Master[Column],
    oracle: Oracle[Column],
    resumable: bool = True,
) -> None:
    """Alternate between solving a seeded `master` and pricing new columns with `oracle`.

    It returns when the master gains nothing from the new columns, unless the run ends first. If
    `resumable`, the columns are saved as the run's checkpoint.
    """
    found: list[Column] = (context.restore("columns") if resumable else None) or []
    if found:
        with context.phase("master"):
            master.add(found)
    while True:
        with context.phase("master"):
            restricted = master.solve()
        context.offer(lower=game.value(restricted.lower), team=restricted.team)
        with context.phase("pricing"):
            target = restricted.lower + max(0.9 * context.gap / game.scale, _NOISE)
            pricing = oracle.price(game.payoff @ restricted.opponent, target)
        opponent = partial(game.opponent.strategy, [1.0], [(restricted.opponent,)])
        context.report(upper=game.value(pricing.bound), opponent=opponent)
        if resumable and context.checkpointing:
            found += pricing.columns
            context.checkpoint("columns", found.copy)
        with context.phase("master"):
            if not master.add(pricing.columns):
                return
