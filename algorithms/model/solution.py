"""The result of a solve: bounds on the team's value, their strategies, and how the run ended."""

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
    """The state of a run after one iteration. Its times are totals since the run began."""

    iteration: int
    seconds: float
    lower: float | None
    upper: float | None
    master_seconds: float
    pricing_seconds: float
    seeding_seconds: float


@dataclass(frozen=True, eq=False)
class Solution:
    """Bounds on the team's value, and the strategies that prove them.

    Attributes:
        game: The game's canonical name.
        concept: The solution concept, `tmecor` or `tme`.
        algorithm: The algorithm's canonical name, with its options.
        opponent: The opposing seats, counted from 1.
        status: How the run ended. `optimal` means that the gap was reached.
        lower: What `team_strategy` guarantees against an exact best response, or None if unknown.
        upper: A proven upper bound on the team's value, or None if unknown.
        iterations: The number of iterations that the algorithm reported.
        seconds: The algorithm's wall time, without building the game or compiling kernels.
        message: More about how the run ended, in words. It may be empty.
        violation: The most by which a constraint is broken, or None if there are no constraints.
        recheck: Whether recomputing `lower` confirmed it. It is `failed` if either bound was
            refuted.
        gap: The gap that was asked for.
        upper_by_search: Whether `upper` rests on a search and not on `opponent_strategy`.
        details: The algorithm's own figures, as values that JSON can hold.
        team_strategy: The team's best strategy, if one was found.
        opponent_strategy: The opponents' best strategy, if one was found.
        trace: The bounds and times after each iteration.
        lower_check: What recomputing `lower` from its strategy showed.
        upper_check: What recomputing `upper` from its strategy showed.
        stop_reason: What ended the run, where `status` has several causes. It is None if the status
            is `infeasible` or `unsupported`, or if the solution's file does not say.
    """

    game: str
    concept: str
    algorithm: str
    opponent: tuple[int, ...]
    status: Status
    lower: float | None
    upper: float | None
    iterations: int
    seconds: float
    message: str = ""
    violation: float | None = None
    recheck: Literal["passed", "failed", "skipped"] = "skipped"
    gap: float | None = None
    upper_by_search: bool = False
    details: Mapping[str, Any] = field(default_factory=dict)
    team_strategy: Strategy | None = field(default=None, repr=False)
    opponent_strategy: Strategy | None = field(default=None, repr=False)
    trace: tuple[Step, ...] = field(default=(), repr=False)
    lower_check: Check = "not checked"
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
