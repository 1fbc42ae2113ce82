"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from algorithms.model.strategy import Strategy

Status = Literal[
    "optimal", "time_limit", "memory_limit", "iteration_limit", "infeasible", "unsupported", "error"
]
Check = Literal["confirmed", "refuted", "not checked"]


class Step(NamedTuple):
    """The state of a run after one iteration. The times are totals so far."""

    iteration: int
    seconds: float
    lower: float | None
    upper: float | None
    master_seconds: float
    pricing_seconds: float
    seeding_seconds: float


@dataclass(frozen=True, eq=False)
class Solution:
    """Bounds on the team's value, and the strategies behind them. A bound not known is None.

    `lower` is what `team_strategy` guarantees against an exact best response; `upper` is proven.
    """

    game: str
    concept: str
    algorithm: str
    opponent: tuple[int, ...]  # seats, from 1
    status: Status
    lower: float | None
    upper: float | None
    iterations: int
    seconds: float
    message: str = ""
    violation: float | None = None  # the most by which a constraint is broken, if there are any
    recheck: Literal["passed", "failed", "skipped"] = "skipped"  # of the claimed `lower`
    gap: float | None = None  # what was asked for
    upper_by_search: bool = False  # `upper` rests on a search, not on `opponent_strategy`
    details: Mapping[str, Any] = field(default_factory=dict)  # the algorithm's own figures, as JSON
    team_strategy: Strategy | None = field(default=None, repr=False)
    opponent_strategy: Strategy | None = field(default=None, repr=False)
    trace: tuple[Step, ...] = field(default=(), repr=False)
    lower_check: Check = "not checked"  # what recomputing each bound from its strategy showed
    upper_check: Check = "not checked"
