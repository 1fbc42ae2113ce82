"""What the engine asks of a master."""

from typing import Protocol

from algorithms.auto.state import EngineState

MAIN_FLOW = 1e-3  # an edge or a decision with more flow is a main part of a plan
TRACE_FLOW = 1e-6  # one with less is left over from an average or an interior point


class Master(Protocol):
    """A solver of the restricted game. It keeps no reference to the state, so it can be pickled."""

    name: str
    busy: float  # decisions with more flow than this get replies

    def __init__(self, state: EngineState) -> None:
        """Take over from the sides' latest plans and replies."""

    def forecast(self, state: EngineState, most: float) -> float:
        """Return the work of the next step, or infinity if it is seen to be over `most`."""

    def step(self, state: EngineState) -> float:
        """Set both sides' plans from their working sets, and return the work that it took."""

    def renew(self, state: EngineState) -> bool:
        """Renew the working sets from the replies, and say whether another step can help."""
