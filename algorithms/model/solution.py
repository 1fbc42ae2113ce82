"""What a solve returns."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from algorithms.model.strategy import Strategy

Status = Literal[
    "optimal", "time_limit", "memory_limit", "iteration_limit", "infeasible", "unsupported", "error"
]
StopReason = Literal[
    "gap", "time", "memory", "iterations", "interrupted", "precision", "solver_failure"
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
    recheck: Literal["passed", "failed", "skipped"] = "skipped"  # of `lower`; failed if either is
    gap: float | None = None  # what was asked for
    upper_by_search: bool = False  # `upper` rests on a search, not on `opponent_strategy`
    details: Mapping[str, Any] = field(default_factory=dict)  # the algorithm's own figures, as JSON
    team_strategy: Strategy | None = field(default=None, repr=False)
    opponent_strategy: Strategy | None = field(default=None, repr=False)
    trace: tuple[Step, ...] = field(default=(), repr=False)
    lower_check: Check = "not checked"  # what recomputing each bound from its strategy showed
    upper_check: Check = "not checked"
    stop_reason: StopReason | None = None

    def __str__(self) -> str:
        return "\n".join(f"{name:<17}  {text}" for name, text in self._facts().items())

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th>{name}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
            for name, text in self._facts().items()
        )
        return f"<table>{''.join(rows)}</table>"

    def _facts(self) -> dict[str, str]:
        lower, upper = (
            "unknown" if bound is None else f"{bound:.9g} ({check})"
            for bound, check in ((self.lower, self.lower_check), (self.upper, self.upper_check))
        )
        reason = {"stop reason": self.stop_reason} if self.stop_reason else {}
        return {
            "game": self.game,
            "concept": f"{self.concept}, by {self.algorithm}",
            "status": self.status + (f" ({self.message})" if self.message else ""),
            **(reason if self.status != "optimal" else {}),
            "lower": lower,
            "upper": upper,
            "seconds": f"{self.seconds:.3f}",
            "team strategy": str(self.team_strategy or "none"),
            "opponent strategy": str(self.opponent_strategy or "none"),
        }
