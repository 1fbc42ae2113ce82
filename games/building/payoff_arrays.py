"""Check payoff arrays, and build the game that they describe."""

import math
from collections.abc import Sequence

import numpy as np

from games.array_game import ArrayGame, Numbered, array_game
from games.arrays import Floats, frozen
from games.building.node_builder import unique_labels
from games.building.rounding import Rounding
from games.errors import InputError
from games.flow import Flow
from games.limits import MAX_PAYOFF, check_leaves
from games.model import Player

Labels = Sequence[str] | None  # of one seat's actions; None numbers them from 1

_SAMPLE = 1000  # leaves whose digits show how the payoffs were rounded


def from_arrays(
    name: str,
    arrays: Sequence[np.ndarray],
    max_leaves: int,
    labels: Sequence[Labels] = (),
    seats: Sequence[str] = (),
) -> ArrayGame:
    """Build a game on a copy of `arrays`, which have an axis for each seat.

    Args:
        name: The game's name.
        arrays: One array of the team's total payoff, or one of each seat's own.
        max_leaves: The most entries that an array may have.
        labels: The names of each seat's actions, if they have any.
        seats: The names of the seats, if they have any.

    Raises:
        InputError: The arrays are not finite numbers in a shape that is a game.
    """
    shape = arrays[0].shape
    for array in arrays:
        check_layout(name, array.shape, array.dtype, max_leaves)
        if array.shape != shape:
            raise InputError(
                f"{name}: the seats' arrays must have one shape, not {shape} and {array.shape}"
            )
    if len(arrays) not in (1, len(shape)):
        raise InputError(
            f"{name} has {len(arrays)} arrays with {len(shape)} axes each: give one array of the "
            "team's payoff, or one for each seat, with an axis for each seat"
        )
    table = np.empty((len(arrays), math.prod(shape)))
    for seat, (row, array) in enumerate(zip(table, arrays, strict=True), 1):
        with np.errstate(over="ignore"):
            np.add(array, 0.0, out=row.reshape(shape))  # the sum has no -0.0
        _check_numbers(name if len(arrays) == 1 else f"{name}, seat {seat}", row.reshape(shape))
    players = tuple(
        _player(index, count, seats[index] if seats else "", labels[index] if labels else None)
        for index, count in enumerate(shape)
    )
    return array_game(name, players, table, _rounding(name, arrays, table), (len(shape) - 1,))


def check_layout(name: str, shape: tuple[int, ...], dtype: np.dtype, max_leaves: int) -> None:
    """Refuse an array whose type or shape is not a game's, before its entries are read."""
    if dtype.kind not in "biuf":
        kinds = {"O": "Python objects", "c": "complex numbers", "U": "text", "S": "text"}
        found = kinds.get(dtype.kind, f"entries of type {dtype}")
        raise InputError(
            f"{name} holds {found}, and payoffs must be real numbers in rows of equal length; "
            "convert it with numpy.array(payoffs, dtype=float)"
        )
    if len(shape) < 2 or min(shape) < 1:
        raise InputError(
            f"{name} has the shape {shape}, and a game needs an axis for each of two or more "
            "seats, with at least one action on each"
        )
    check_leaves(name, math.prod(shape), max_leaves)


def _check_numbers(name: str, payoffs: Floats) -> None:
    if not -MAX_PAYOFF <= payoffs.min() <= payoffs.max() <= MAX_PAYOFF:
        place = np.unravel_index(np.argmin(np.abs(payoffs) <= MAX_PAYOFF), payoffs.shape)
        raise InputError(
            f"{name}: the entry at {list(map(int, place))} is {payoffs[place]}, and every payoff "
            f"must be a number within ±{MAX_PAYOFF:g}"
        )


def _player(index: int, actions: int, name: str, labels: Labels) -> Player:
    named: Sequence[str] = Numbered(actions)
    if labels is not None and (given := unique_labels(labels)) != tuple(named):
        named = given
    flow = Flow.sequence_form([actions], [0])
    return Player(name or f"Player {index + 1}", flow, frozen([index]), ("strategy",), (named,))


def _rounding(name: str, arrays: Sequence[np.ndarray], table: Floats) -> float:
    """Return how far the seats' total varies, if short floats or few digits explain that."""
    if len(table) == 1 or not (spread := float(np.ptp(table.sum(axis=0)))):
        return 0.0
    short = [np.finfo(each.dtype) for each in arrays if each.dtype in (np.float16, np.float32)]
    if short:
        error = max(float(kind.eps) for kind in short) * len(table) * np.abs(table).max()
        return spread if spread <= error else 0.0
    sample = table[:, :: 1 + table.shape[1] // _SAMPLE]
    return Rounding().report_and_tolerance(name, table, map(repr, sample.ravel().tolist()))
