"""A pure plan as a short string, for lotteries that are too long to write with labels.

It has a character for each information set that the plan reaches and that has several actions, in
the game's order. The character is the action's number, from 0, as a digit in base 36.
"""

import numpy as np

from algorithms.model.strategy import PURE
from games.arrays import Ints
from games.flow import Flow
from games.kernel import kernel

_DIGITS = np.frombuffer(b"0123456789abcdefghijklmnopqrstuvwxyz", np.uint8)
_NUMBERS = np.full(256, -1, np.int32)
_NUMBERS[_DIGITS] = np.arange(len(_DIGITS))


def pack(flow: Flow, plan: np.ndarray) -> str:
    """Encode a pure realization plan on a tree. Return "" if it cannot be encoded."""
    played = np.flatnonzero(plan != 0)[1:]
    decision = np.searchsorted(flow.first_edge, played.astype(np.int32), "right") - 1
    first = flow.first_edge[decision]
    actions = (played - first)[flow.first_edge[decision + 1] - first > 1]
    if (plan[played] != 1).any() or actions.max(initial=0) >= len(_DIGITS):
        return ""
    return _DIGITS[actions].tobytes().decode()


def unpack(flow: Flow, text: str) -> np.ndarray | None:
    """Decode `text` to a realization plan, or return None if it does not fit `flow`."""
    if len(flow.link_edge) != flow.decisions:
        return None
    plan = np.zeros(flow.edges, PURE)
    actions = _NUMBERS[np.frombuffer(text.encode(errors="replace"), np.uint8)]
    return plan if _follow(flow, actions, plan) else None


@kernel
def _follow(flow: Flow, actions: Ints, plan: np.ndarray) -> bool:
    """Mark in `plan` [edges] what `actions` play, and say whether they fit the flow exactly."""
    plan[0], used = 1, 0
    for decision in range(len(flow.link_edge)):
        if plan[flow.link_edge[decision]]:
            count, action = flow.first_edge[decision + 1] - flow.first_edge[decision], 0
            if count > 1:
                if used == len(actions) or not 0 <= actions[used] < count:
                    return False
                action, used = actions[used], used + 1
            plan[flow.first_edge[decision] + action] = 1
    return used == len(actions)
