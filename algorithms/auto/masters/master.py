"""What the engine asks of a master."""

from typing import Protocol

from algorithms.auto.state import Contest


class Master(Protocol):
    """It holds no reference to the contest, so it can be part of a checkpoint as it is."""

    busy: float  # decisions with more flow than this get replies

    def step(self, contest: Contest) -> float:
        """Set both sides' play, from their working sets. Returns the seconds of counted work."""

    def after(self, contest: Contest) -> "Master | None":
        """Renew the working sets from the replies, and say who steps next, if anyone can help."""
