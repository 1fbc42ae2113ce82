"""The two sides together, and each one's replies to the other's play. Values are scaled."""

import math
from functools import partial

from algorithms.auto.side import Contender, Play, Proof
from algorithms.auto.team import Team
from algorithms.generation.seeding import self_play_plans
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.numerics.graph import Graph
from algorithms.numerics.sparse import Sparse, combine_rows, transposed
from algorithms.runtime.context import Context
from games.arrays import Floats

SIDES = (0, 1)  # the team, and the opponents; each maximises its own payoff

_SEEDS = 12  # iterations of CFR+ self-play
_NOISE = 1e-11  # a smaller improvement may be rounding error
_ROUND_SECONDS = 5e-4  # of Python, in each round
_PASSES = 8  # over each graph, in each round


class Contest:
    def __init__(self, game: TermGame, context: Context) -> None:
        self.game, self.context = game, context
        payoff = Sparse.of(game.payoff)
        self.payoffs = transposed(payoff), payoff.negated()  # [rival's terms, own terms]
        self.sides = [
            Team(side, context, partial(self._seeds, own))
            if side.members > 1
            else Contender(side, Graph.of(side.flows[0]))
            for own, side in enumerate((game.team, game.opponent))
        ]
        self.wanted = max(context.gap / game.scale, _NOISE)  # the gap
        self.secured = [-math.inf, -math.inf]  # the most that each side's play was proven to earn
        self.proofs: list[list[Proof]] = [[], []]  # of each side's plays, in the last round
        self.seconds = 0.0  # of the run so far, by the count of its work
        self.round_seconds = self._upkeep  # of the last round, besides its master's step

    @property
    def gap(self) -> float:
        """Between the best replies that are known to the latest plays."""
        return self.sides[0].value + self.sides[1].value

    @property
    def closed(self) -> bool:
        """Whether plays within the gap were found, even if they could not be returned."""
        return -sum(self.secured) <= self.wanted / 2

    def objective(self, own: int, rival: Play) -> Floats:
        """What each of a side's terms earns against the `rival` play."""
        return combine_rows(self.payoffs[own], rival.reach)

    def price(self, busy: float, step_seconds: float) -> None:
        """Find replies to both plays, after a master's step that cost `step_seconds`.

        A dear search is made only if the cheap ones leave the plays looking good enough.
        """
        sides, before = self.sides, sum(side.seconds for side in self.sides)
        for own, side in enumerate(sides):
            side.search(self.objective(own, sides[1 - own].play), busy, step_seconds)
            self.secured[1 - own] = max(self.secured[1 - own], -side.bound)
        for own, side in enumerate(sides):
            floor = max(self.secured[own], -sides[1 - own].value)
            proofs = side.prove(sides[1 - own].play, floor + 0.9 * self.wanted, self.seconds)
            self.secured[1 - own] = max([self.secured[1 - own], *(-p.bound for p in proofs)])
            self.proofs[1 - own] = proofs
        self.round_seconds = self._upkeep + sum(side.seconds for side in sides) - before
        self.seconds += step_seconds + self.round_seconds

    @property
    def _upkeep(self) -> float:
        passes = _PASSES * sum(side.graph.work for side in self.sides)
        return _ROUND_SECONDS + passes + 4e-9 * self.payoffs[0].entries

    def _seeds(self, own: int) -> list[JointPlan]:
        return self_play_plans(self.game.swapped() if own else self.game, self.context, _SEEDS)
