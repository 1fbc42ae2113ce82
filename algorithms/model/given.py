"""The forms in which users give constraints, and their translation to a game's sequences."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from games.arrays import Floats
from games.constraints import Constraint, Term
from games.errors import InputError, unknown
from games.formats.constraint_file import LARGEST, parse_constraint, read_constraints
from games.model import Game, Player


@dataclass(frozen=True, eq=False)
class LinearConstraints:
    """Linear constraints `at_least <= matrix @ plan <= at_most` on one seat's realization plan.

    Attributes:
        player: The seat, counted from 1.
        matrix: A dense or sparse matrix with a row for each constraint and a column for each
            sequence: the empty one, and then each information set's actions in order.
        at_least: The lower bound, as one number or one for each row.
        at_most: The upper bound, likewise. Every row needs at least one finite bound.
        names: A name for each row. By default the rows are numbered.
    """

    player: int
    matrix: Any
    at_least: ArrayLike = -np.inf
    at_most: ArrayLike = np.inf
    names: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class ConvexConstraint:
    """A convex constraint `f(plan) <= 0` on one seat's realization plan.

    Attributes:
        player: The seat, counted from 1.
        function: Takes a realization plan [sequences], and returns the value of `f` there and a
            subgradient [sequences].
        name: The constraint's name in the solution. By default it is numbered.
    """

    player: int
    function: Callable[[Floats], tuple[float, ArrayLike]]
    name: str = ""


_Item: TypeAlias = (
    str | os.PathLike | Mapping[str, Any] | Constraint | LinearConstraints | ConvexConstraint
)
Given: TypeAlias = _Item | Sequence[_Item] | None


def gather(game: Game, given: Given) -> tuple[list[Constraint], list[ConvexConstraint]]:
    """The linear and the convex constraints in `given`, each with a name."""
    linear: list[Constraint] = []
    convex: list[ConvexConstraint] = []
    many = isinstance(given, list | tuple) and not isinstance(given, Constraint)
    items: Any = given if many else [] if given is None else [given]
    for item in items:
        number = len(linear) + len(convex) + 1
        if isinstance(item, Constraint):
            linear.append(item)
        elif isinstance(item, str | os.PathLike):
            linear += read_constraints(os.fspath(item))
        elif isinstance(item, Mapping):
            linear.append(parse_constraint(item, number))
        elif isinstance(item, LinearConstraints):
            linear += _labelled(game, item, number)
        elif isinstance(item, ConvexConstraint) and callable(item.function):
            name = item.name or f"constraint {number}"
            _player(game, item.player)
            convex.append(ConvexConstraint(item.player, item.function, name))
        else:
            raise InputError(
                "a constraint must be a file's path, a dict like one of its tables, "
                f"LinearConstraints or a ConvexConstraint with a function, not {item!r}"
            )
    return linear, convex


class SequenceIndex:
    """A lookup from the labels in a constraint's term to the number of a sequence."""

    def __init__(self, game: Game) -> None:
        self._game = game
        self._infosets: dict[int, dict[str, int]] = {}

    def index(self, term: Term) -> int:
        """Return the number of the sequence that `term` names, or raise `InputError`."""
        player = _player(self._game, term.player)
        if term.player not in self._infosets:
            self._infosets[term.player] = {s: i for i, s in enumerate(player.infoset_labels)}
        infosets = self._infosets[term.player]
        infoset = infosets.get(term.infoset, infosets.get(term.infoset.strip()))
        if infoset is None:
            raise _unknown(f"information set of player {term.player}", term.infoset, list(infosets))
        actions = player.action_labels[infoset]
        action = term.action if term.action in actions else term.action.strip()
        if action not in actions:
            raise _unknown(f"action at {term.infoset!r}", term.action, actions)
        return int(player.flow.first_edge[infoset]) + actions.index(action)


def _unknown(kind: str, label: str, valid: Sequence[str]) -> InputError:
    """Return the error for an unknown label, suggesting one that differs in case or spacing."""
    alike = [other for other in valid if other.casefold().split() == label.casefold().split()]
    if alike:
        return InputError(f"unknown {kind} {label!r}; did you mean {alike[0]!r}?")
    return unknown(kind, label, valid)


def _player(game: Game, seat: int) -> Player:
    if seat not in range(1, game.seats + 1):
        raise InputError(f"there is no player {seat!r}: the seats are 1 to {game.seats}")
    if len(game.players_of([seat])) > 1:
        raise InputError(f"player {seat} has imperfect recall, so no sequences to constrain")
    return game.players[int(seat) - 1]


def _labelled(game: Game, given: LinearConstraints, number: int) -> Iterator[Constraint]:
    """Yield each row of the matrix as a constraint in labels, as solutions record it."""
    from scipy.sparse import csr_array, issparse

    player = _player(game, given.player)
    try:
        table = given.matrix if issparse(given.matrix) else np.atleast_2d(given.matrix)
        matrix = csr_array(table.reshape(-1, table.shape[-1]), dtype=np.float64)
        rows = matrix.shape[0]
        low = np.broadcast_to(np.asarray(given.at_least, np.float64), rows)
        high = np.broadcast_to(np.asarray(given.at_most, np.float64), rows)
    except (TypeError, ValueError):
        raise InputError(
            "LinearConstraints needs a matrix of numbers, and one bound or one for each row"
        ) from None
    if matrix.shape[1] != player.flow.edges:
        raise InputError(
            f"the constraint matrix has {matrix.shape[1]} columns, "
            f"but player {given.player} has {player.flow.edges} sequences"
        )
    numbers = np.r_[matrix.data, low[low != -np.inf], high[high != np.inf]]
    if not (np.abs(numbers) <= LARGEST).all():
        raise InputError(f"weights and bounds must be between -{LARGEST:g} and {LARGEST:g}")
    if (np.isinf(low) & np.isinf(high)).any():
        raise InputError("every row of LinearConstraints needs at_most or at_least")
    names = (
        [f"constraint {number + n}" for n in range(rows)] if given.names is None else given.names
    )
    if len(names) != rows:
        raise InputError(f"the constraint matrix has {rows} rows, but there are {len(names)} names")
    labels = [
        Term(int(given.player), infoset, action)
        for infoset, actions in zip(player.infoset_labels, player.action_labels, strict=True)
        for action in actions
    ]
    # The empty sequence has no label, but its probability is 1, so it moves to the bounds.
    constant, matrix = matrix[:, [0]].toarray().ravel(), matrix[:, 1:]
    for row, name in enumerate(names):
        span = slice(*matrix.indptr[row : row + 2])
        entries = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        terms = tuple(labels[at]._replace(weight=weight) for at, weight in entries)
        bounds = float(low[row] - constant[row]), float(high[row] - constant[row])
        yield Constraint(str(name), terms, *bounds)
