"""What every oracle is asked, and what it answers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from games.arrays import Floats

# What an oracle hands to a master: joint plans, unless the two share something richer.
Column = TypeVar("Column")


@dataclass(frozen=True)
class Pricing(Generic[Column]):
    """An oracle's answer: the columns that it found, and any bound that it proved."""

    columns: Sequence[Column]
    bound: float = math.inf  # proven: no joint plan earns more of the objective


class Oracle(Protocol[Column]):
    """A search for the team's best response, as column generation uses it."""

    def price(self, objective: Floats, target: float) -> Pricing[Column]:
        """Look for joint plans that earn more than `target` of `objective` [terms].

        With none to return, prove a bound. At a limit, return what there is instead of raising.
        """


class SemiRandomized(tuple[Floats, ...]):
    """A joint plan that was found with one member, `free`, allowed to randomise."""

    free: int

    @classmethod
    def of(cls, plans: Iterable[Floats], free: int) -> "SemiRandomized":
        """Return the members' `plans` as one joint plan, in which member `free` randomises."""
        plan = cls(plans)
        plan.free = free
        return plan

    def playing(self, own: Floats) -> "SemiRandomized":
        """The same partners, with the free member following `own`."""
        return self.of((*self[: self.free], own, *self[self.free + 1 :]), self.free)


def random_plan(team: Side, rng: np.random.Generator) -> JointPlan:
    """Return a pure joint plan that takes a uniformly random action at each decision."""
    return tuple(flow.sample(np.ones(flow.edges), rng) for flow in team.flows)
