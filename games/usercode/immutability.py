"""Check that a game's states never change, and that the same moves always give the same state.

States are judged by their answers and never by their attributes, so they may keep caches.
"""

import copy
import math
import random
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from games.building.rounding import Rounding
from games.errors import InputError
from games.model import LEAF
from games.usercode.protocol import Answers, State, StateReader

_TRIALS = 20  # plays in which every call is checked
_TRIAL_BYTES = 2_000_000  # fewer are made on copies, if those would be larger than this together
_TRIAL_MOVES = 100
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_ADVICE = (
    "A state must share nothing that after() changes: copy it with copy.deepcopy, not copy.copy, "
    "and keep nothing in the class or in globals"
)


def check_playouts(reader: StateReader, root: State) -> None:
    """Check along some random playouts that no call changes a state.

    A copy of `root` that has been played from must also answer as a fresh copy does. That finds a
    change which no answer shows until much later, such as a flag that every state shares and only
    `payoffs` reads.
    """
    error = None
    with suppress(Exception):  # the plays below meet it too, unless copying is the cause
        error = _shared_state_error(StateReader(reader.name, Rounding()), root)
    if error:
        raise error
    for seed in range(_TRIALS):
        list(_random_playout(reader, root, seed))


def check_replay(reader: StateReader, root: State, trail: Sequence[Answers]) -> None:
    """Replay `reader.path` from `root`, and check that each state answers as in `trail`."""
    state, path, reader.path = root, reader.path, []
    for depth, before in enumerate(trail):
        now = reader.ask(state)
        if method := _difference(before, now, state):
            raise _unrepeatable(reader, method)
        if depth < len(path):
            state = reader.after(state, _matching_action(path[depth], before[1], now[1]), depth)


def changed_by_after(reader: StateReader, method: str) -> InputError:
    """Return the error for a state whose `method` answers differently after its `after`."""
    return reader.error(
        f"after() changed the state that it was called on, whose {method} now answers "
        f"differently. {_ADVICE}"
    )


def _shared_state_error(reader: StateReader, root: State) -> InputError | None:
    """Return an error if a used copy of `root` plays differently from a fresh one."""
    copied: dict[int, Any] = {}
    used = copy.deepcopy(root, copied)
    size = 1 + sum(map(sys.getsizeof, copied.values()))
    for seed in range(min(_TRIALS, 2 + _TRIAL_BYTES // size)):
        fresh = list(_random_playout(reader, copy.deepcopy(root), seed))
        if method := _first_difference(fresh, _random_playout(reader, used, seed)):
            error = _unrepeatable(reader, method)
            return (
                None
                if _first_difference(fresh, _random_playout(reader, copy.deepcopy(root), seed))
                else error
            )
    return None


def _random_playout(reader: StateReader, state: State, seed: int) -> Iterator[Answers]:
    """Yield the answers along a random playout, checking that each is repeatable.

    Seed 0 always takes the first action.
    """
    rng, reader.path = random.Random(seed), []
    for depth in range(_TRIAL_MOVES):
        answers = reader.ask(state)
        if method := _changed(reader, state, answers):
            hint = "; a plain object is equal only to itself, so use a string or a tuple"
            raise reader.error(
                f"{method} answers differently when the same state is asked twice. No method may "
                "change the state or draw random numbers" + hint * (method == "infoset()")
            )
        yield answers
        if not (actions := answers[1]):
            return
        before, state = (
            state,
            reader.after(state, rng.choice(actions) if seed else actions[0], depth),
        )
        if method := _changed(reader, before, answers):
            raise changed_by_after(reader, method)


def _first_difference(expected: list[Answers], play: Iterator[Answers]) -> str | None:
    """Return the first method whose answer in `play` is not the one expected, or None."""
    try:
        for before, now in zip(expected, play, strict=True):
            if method := _difference(before, now, None):
                return method
            if not _equal(before[1], now[1]):  # the same draws would now pick other actions
                return None
    except Exception:
        return "a method"
    return None


def _unrepeatable(reader: StateReader, method: str) -> InputError:
    hint = ". Build infoset() from strings, numbers and tuples, and not from plain objects"
    return reader.error(
        f"{method} answers differently when the same moves are played again, so after() changes "
        f"other states or draws random numbers, which only a 'chance' seat may. {_ADVICE}"
        + hint
        * (method == "infoset()")
    )


def _changed(reader: StateReader, state: State, before: Answers) -> str | None:
    """Return the method of `state` that no longer answers as `before`, or None."""
    method = "seat()"
    try:
        if reader.actor(state) != before[0]:
            return method
        method = "payoffs()" if before[0] == LEAF else "actions() or infoset()"
        return _difference(before, reader.ask(state), state)
    except Exception:  # it answered before
        return method


def _difference(before: Answers, now: Answers, state: State | None) -> str | None:
    """Return the method on which two `Answers` disagree, or None. Action order is ignored."""
    if _equal(before, now):
        return None
    if before[0] != now[0]:
        return "seat()"
    if before[0] == LEAF:
        return None if _close(before[2], now[2]) else "payoffs()"
    if not _equal(before[1], now[1]) and _sorted_action_texts(before[1]) != _sorted_action_texts(
        now[1]
    ):
        return "actions()"
    if not _close(sorted(before[2]), sorted(now[2])):
        return "actions()"
    # With perfect information, a state may be its own information set.
    return None if now[3] is state or _equal(before[3], now[3]) else "infoset()"


def _matching_action(action: Any, before: tuple, now: tuple) -> Any:
    """Find `action`, one of `before`, among `now`. Equal moves need not compare equal."""
    if _equal(before, now):
        return action
    same_place = [ours for theirs, ours in zip(before, now, strict=True) if theirs is action]
    return next(
        (ours for ours in (*same_place, *now) if _action_text(ours) == _action_text(action)), action
    )


def _equal(one: object, other: object) -> bool:
    with suppress(ValueError):  # from comparing arrays
        return bool(one == other)
    return False


def _close(one: Sequence[float], other: Sequence[float]) -> bool:
    """Say whether two lists agree up to the error of summing in another order."""
    slack = 1e-12 * max(map(abs, one), default=0)
    return len(one) == len(other) and all(
        math.isclose(a, b, abs_tol=slack) for a, b in zip(one, other, strict=True)
    )


def _action_text(action: object) -> str:
    return _ADDRESS.sub("", str(action))


def _sorted_action_texts(actions: tuple) -> list[str]:
    return sorted(map(_action_text, actions))
