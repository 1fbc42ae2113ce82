"""One side's constraints, as arrays."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from algorithms.model.given import ConvexConstraint, SequenceIndex
from games.arrays import Floats, offsets, totals
from games.constraints import Constraint
from games.errors import InputError
from games.model import Game


class Inequalities(NamedTuple):
    """`matrix @ plan <= bounds`: a row for each finite bound of a linear constraint."""

    matrix: csr_array
    bounds: Floats
    owner: np.ndarray  # each row's constraint
    sign: Floats  # 1 for `at_most`, and -1 for `at_least`, whose row is negated
    norm: Floats  # each row's largest weight


@dataclass(frozen=True, eq=False)
class Restriction:
    """Constraints on a side's *plan*: its members' realization plans, end to end.

    Solvers see them as functions `f(plan) <= 0` (Davis, Waugh and Bowling 2019, eq. 6): first
    the `inequalities`, then the convex ones. `excess` and `multipliers` are in that order.
    """

    seats: str  # the side's, such as "1,2"
    linear: tuple[Constraint, ...]
    matrix: csr_array  # [linear, plan]
    convex: tuple[ConvexConstraint, ...]

    def __bool__(self) -> bool:
        return bool(self.linear or self.convex)

    @cached_property
    def names(self) -> list[str]:
        """The constraints' names, with the linear ones first."""
        return [c.name for c in self.linear] + [c.name for c in self.convex]

    @cached_property
    def inequalities(self) -> Inequalities:
        """The linear constraints as one-sided inequalities."""
        bounds = np.array([(c.at_most, -c.at_least) for c in self.linear]).reshape(-1, 2)
        owner, is_lower = np.nonzero(np.isfinite(bounds))
        sign = 1.0 - 2.0 * is_lower
        matrix = csr_array(diags_array(sign) @ self.matrix[owner])
        norm = np.zeros(len(owner))
        np.maximum.at(norm, matrix.tocoo().row, np.abs(matrix.data))
        return Inequalities(matrix, bounds[owner, is_lower], owner, sign, np.where(norm, norm, 1.0))

    @cached_property
    def owner(self) -> np.ndarray:
        """For each function, the index of its constraint in `names`."""
        return np.r_[self.inequalities.owner, len(self.linear) + np.arange(len(self.convex))]

    def excess(self, plan: Floats) -> Floats:
        """Return each constraint function's value, which is positive where `plan` violates it."""
        return self.linearise(plan)[0]

    def linearise(self, plan: Floats) -> tuple[Floats, list[Floats]]:
        """Return the `excess` at `plan`, and a subgradient [plan] of each convex function."""
        excess = self.inequalities.matrix @ plan - self.inequalities.bounds
        if not self.convex:
            return excess, []
        values, gradients = zip(*(_evaluate(c, plan) for c in self.convex), strict=True)
        return np.r_[excess, values], list(gradients)

    def penalty(self, multipliers: Floats) -> Floats:
        """Return the Lagrangian term of the linear constraints, as a cost [plan] per sequence.

        The constant is on the empty sequence. A feasible plan's total cost is at most 0.
        """
        linear = multipliers[: len(self.inequalities.bounds)]
        cost = self._transposed @ linear
        cost[0] -= linear @ self.inequalities.bounds
        return cost

    def shadow_prices(self, multipliers: Floats) -> dict[str, float]:
        """Return, by name, what the side gains per unit increase of each constraint's bounds."""
        sign = np.r_[self.inequalities.sign, np.ones(len(self.convex))]
        prices = totals(self.owner, sign * multipliers, len(self.names))
        return dict(zip(self.names, prices.tolist(), strict=True))

    @cached_property
    def _transposed(self) -> csr_array:
        return self.inequalities.matrix.T.tocsr()


def restrictions(
    game: Game,
    sides: Sequence[tuple[int, ...]],
    linear: Sequence[Constraint],
    convex: Sequence[ConvexConstraint],
) -> list[Restriction]:
    """Divide the constraints between the `sides`, and check them against the game."""
    for name, count in Counter([c.name for c in linear] + [c.name for c in convex]).items():
        if count > 1:
            raise InputError(f"{count} constraints are named {name!r}; give each its own name")
    sequences = SequenceIndex(game)
    own: list[list[tuple[Constraint, list[int]]]] = [[] for _ in sides]
    for constraint in linear:
        try:
            indices = [sequences.index(term) for term in constraint.terms]
        except InputError as error:
            raise InputError(f"in constraint {constraint.name!r}, {error}") from None
        players = {term.player - 1 for term in constraint.terms}
        side = next((n for n, side in enumerate(sides) if players.issubset(side)), None)
        if side is None:
            raise InputError(
                f"constraint {constraint.name!r} has terms for both the team and the opponent; "
                "each constraint must be on one side"
            )
        own[side].append((constraint, indices))
    return [
        Restriction(
            ",".join(str(player + 1) for player in side),
            tuple(constraint for constraint, _ in found),
            _matrix(game, side, found),
            tuple(c for c in convex if c.player - 1 in side),
        )
        for side, found in zip(sides, own, strict=True)
    ]


def _matrix(
    game: Game, side: tuple[int, ...], found: Sequence[tuple[Constraint, list[int]]]
) -> csr_array:
    starts = offsets([game.players[player].flow.edges for player in side]).tolist()
    entries = [
        (term.weight, row, starts[side.index(term.player - 1)] + index)
        for row, (constraint, indices) in enumerate(found)
        for term, index in zip(constraint.terms, indices, strict=True)
    ]
    weights, rows, columns = np.array(entries).reshape(-1, 3).T
    return csr_array((weights, (rows.astype(int), columns.astype(int))), (len(found), starts[-1]))


def _evaluate(constraint: ConvexConstraint, plan: Floats) -> tuple[float, Floats]:
    result = constraint.function(plan.copy())
    try:
        value, gradient = float(result[0]), np.array(result[1], dtype=np.float64)
        if gradient.shape == plan.shape and np.isfinite(value + gradient.sum()):
            return value, gradient
    except (TypeError, ValueError, LookupError):
        pass
    raise InputError(
        f"the function of {constraint.name!r} must return a finite number and "
        f"a finite subgradient of length {len(plan)}"
    )
