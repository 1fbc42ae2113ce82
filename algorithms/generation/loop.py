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
    def add(self, columns: Sequence[Accepted]) -> bool:
        """Let the team play these too, and say whether solving again can do better."""

    def solve(self) -> Restricted: ...


def generate(
    game: TermGame,
    context: Context,
    master: Master[Column],
    oracle: Oracle[Column],
    resumable: bool = True,
) -> None:
    """Alternate between a seeded `master` and `oracle` until the run ends or the master is done.

    The columns are the run's checkpoint, unless the caller keeps its own and is not `resumable`.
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
