"""What every TME algorithm starts from, and how it hands in a strategy."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from algorithms.dominance import restrict, undominated
from algorithms.problem import Problem
from algorithms.running.context import Context, Unsupported
from algorithms.strategy import JointPlan, Strategy
from algorithms.terms import TermGame
from algorithms.tmecor.generation import offer_uniform
from games.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Setting:
    """A term game, and the way back from its plans to the problem's own."""

    game: TermGame
    kept: list[Bools]  # for each player, which of their sequences the term game was made from

    @classmethod
    def of(cls, problem: Problem, context: Context, *, prune: bool = False) -> "Setting":
        """Refuse what no TME algorithm takes, and give the run its first bounds."""
        if len(problem.opponents) > 1:
            raise Unsupported("TME is computed against a single opponent, not a team of them")
        offer_uniform(problem, context)
        context.opponent = None  # the bounds to come rest on a search, which no strategy proves
        if not prune:
            everything = [np.ones(player.flow.edges, np.bool_) for player in problem.game.players]
            return cls(TermGame.of(problem), everything)
        kept = undominated(problem, context)
        # Only a game with a tree has its payoffs shifted, and the restricted one has none.
        shifted = restrict(replace(problem, payoff=problem.payoff - problem.shift), kept)
        return cls(replace(TermGame.of(shifted), shift=problem.shift), kept)

    def offer(self, context: Context, plan: JointPlan) -> None:
        """Offer the members' independent `plan`, for what it guarantees."""
        value = self.game.value(guaranteed(self.game, plan))
        context.offer(lower=value, team=partial(self._strategy, plan))

    def offer_bound(self, context: Context, scaled: float) -> None:
        """Offer a bound on the value. One that a solver's tolerance put too low is raised."""
        context.offer(upper=max(self.game.value(scaled), context.lower))

    def _strategy(self, plan: JointPlan) -> Strategy:
        team, plans = self.game.team, []
        for player, own, reduced in zip(team.players, plan, team.reduced, strict=True):
            plans.append(np.zeros(len(self.kept[player])))
            plans[-1][self.kept[player]] = own[reduced]
        return Strategy.independent(team.players, plans)


def guaranteed(game: TermGame, plan: JointPlan) -> float:
    """The scaled payoff that independent members are sure of."""
    return game.guarantee(game.team.reach(plan))


def realized(game: TermGame, weights: Iterable[Floats]) -> JointPlan:
    """The plans that play in proportion to each member's `weights` [sequences]."""
    return tuple(flow.realize(own) for flow, own in zip(game.team.flows, weights, strict=True))
