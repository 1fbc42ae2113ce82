"""What a user writes for a game that is too large to list: payoffs, and a search for each side."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from numpy.typing import ArrayLike

from games.arrays import Floats

# A number, a string, None, or a tuple of plans. A side of several seats has one entry for each.
Plan: TypeAlias = Hashable

METHODS = ("first_plans", "payoffs", "team_replies", "opponent_replies")


class Query(NamedTuple):
    """A mixture of the other side's plans, to which a search should find replies.

    A search needs only `plans` and `probabilities`. The rest can save it work.

    Attributes:
        plans: The other side's plans.
        probabilities: The probability of each of them.
        exact: Whether to prove a bound if that is possible. If not, a quick search will do.
        target: A payoff for the team. An exact search may stop once it has a reply that is better
            than this for its side, or a bound that shows there is none. If it is None, the best
            reply is wanted.
        known: Some plans of the searching side, the best reply first, to start a local search.
        seconds: The time after which the search should return what it has.
        seed: A seed for the search's random choices.
        part: The number, from 0, of the part of the side's plans to search and bound.
        parts: The number of parts. It is 1 unless the game sets `divisible`.
    """

    plans: Sequence[Any]
    probabilities: Floats
    exact: bool = True
    target: float | None = None
    known: Sequence[Any] = ()
    seconds: float = float("inf")
    seed: int = 0
    part: int = 0
    parts: int = 1


class Oracles(Protocol):
    """A zero-sum game given by its payoffs and by a search for each side's replies.

    A plan is a number, a string, or a tuple of plans. Every payoff and bound is the team's, which
    the team maximises and the opponent minimises. The object is copied to the workers, so its
    methods must not depend on earlier calls. It may also have any of these:

    - `seats`, the number of seats of the team and of the opponent. The default is `(1, 1)`. The
      plan of a side with several seats is a tuple with an entry for each.
    - `is_plan(seat, plan)`, which says whether a plan is legal for a seat, counted from 1.
    - `all_plans(seat)`, which yields every plan of a seat.
    - `divisible = True`, if the searches obey `Query.part`.
    - `fingerprint`, a string that tells this game's solution files from those of its variants.
    - `sizes`, a dict of figures for `teamgames info`.
    - `draw(team, opponent)`, which returns SVG for two lists of `(probability, plan)`.
    """

    def first_plans(self) -> tuple[Any, Any]:
        """Return any plan of the team, and any plan of the opponent."""

    def payoffs(self, team: Sequence[Any], opponent: Sequence[Any]) -> ArrayLike:
        """Return the team's payoff [team plans, opponent plans] for each pair of these plans."""

    def team_replies(self, query: Query) -> tuple[Iterable[Any], float | None]:
        """Return good replies of the team, and a payoff that no reply exceeds, or else None."""

    def opponent_replies(self, query: Query) -> tuple[Iterable[Any], float | None]:
        """Return good replies of the opponent, and a payoff that none goes below, or else None."""
