"""Prove a bound on a team's best response: by the checker's own search, or by branch and cut.

The search needs no hints, so it is the proof wherever it is quick. Elsewhere the relaxation's
multipliers bring the bound down to the target, or drop actions until the search is quick.
"""

import math

import numpy as np

from algorithms.certificates.steps import Line, NoProof, Reduced, entries
from algorithms.checker.budget import STEPS_PER_SECOND, Budget, Unfinished
from algorithms.checker.polynomial import Polynomial
from algorithms.checker.search import cheapest
from algorithms.oracles.exact.relaxation.branching import branch
from algorithms.oracles.exact.relaxation.cuts import cut_columns
from algorithms.oracles.exact.relaxation.polytope import outline, polytope, tree_losses
from algorithms.oracles.exact.relaxation.primal_dual import PATIENCE, PrimalDual
from algorithms.oracles.exact.relaxation.steps import reduced_gains
from algorithms.oracles.exact.relaxation.subproblem import Subproblem, stalled
from games.arrays import Floats

_QUICK = 10 * STEPS_PER_SECOND  # a search of this many steps is not worth a longer proof
_SHARE = 0.9  # of the time goes to branch and cut, and the rest to laying out a long search instead
_COLUMN_BYTES = 1000  # of the relaxation, with the lists that are written from it
_NEVER = -1e100  # the gain of a column that is barred


def prove_response(
    polynomial: Polynomial, target: float, unit: float, budget: Budget
) -> list[Line]:
    """Return steps that show `polynomial`, whose units are worth `unit`, to be at most `target`."""
    polynomial, start = polynomial.undominated(budget), [{"rule": "dominance"}]
    if not _is_searchable(polynomial, budget, _QUICK):
        try:
            shorter = budget.within(_SHARE * budget.seconds_left)
            return start + _BranchAndCut(polynomial, target, unit, shorter).prove()
        except (NoProof, Unfinished):
            if not _is_searchable(polynomial, budget, Budget().steps_left):
                raise
    return [*start, {"rule": "search"}]


def _is_searchable(polynomial: Polynomial, budget: Budget, most: float) -> bool:
    """Say whether the checker's search takes at most `most` steps."""
    try:
        return polynomial.is_empty or cheapest(polynomial, budget, most).steps <= most
    except Unfinished:
        budget.tick("laying out the search")  # it raises if the cause was the time limit
        return False


class _BranchAndCut:
    """Depth-first branch and cut on the relaxation, which writes down each step that it takes."""

    def __init__(self, root: Polynomial, target: float, unit: float, budget: Budget) -> None:
        self._root, self._budget = root, budget
        self._reduced = Reduced.of(root, range(len(root.members)), list(root.terms))
        gains = np.array([float(value) * unit for value in root.terms.values()])
        self._scale = 2.0 ** math.frexp(np.abs(gains).max(initial=0.0))[1]
        self._gains, self._target = gains / self._scale, target / self._scale
        if (cells := outline(self._reduced.side, budget.bytes_left / _COLUMN_BYTES)) is None:
            raise NoProof("the team's relaxation does not fit the memory")
        self._shape = polytope(self._reduced.side, cells)
        self._lines: list[Line] = []

    def prove(self) -> list[Line]:
        """Return the steps, in the order in which the checker meets their cases."""
        state = PrimalDual.start(self._shape).with_objective(self._shape, self._gains)
        cases = [(self._root, state)]
        while cases:
            cases += reversed(self._settle(*cases.pop()))
        return self._lines

    def _settle(self, case: Polynomial, state: PrimalDual) -> list[tuple[Polynomial, PrimalDual]]:
        """Close `case`, starting from its parent's `state`, or return its two halves."""
        shape, allowed = self._shape, self._reduced.allowed(case)
        node = Subproblem(allowed, state.restricted(shape, allowed))
        while True:
            state = node.state.after_round(shape, math.inf)
            proven = state.bound(shape)
            bounds = (*node.bounds[-PATIENCE:], min(node.bound, proven.value))
            node, excess = Subproblem(allowed, state, bounds), proven.value - self._target
            self._budget.tick(f"step {len(self._lines) + 1:,}, {excess * self._scale:.1e} to go")
            if excess <= 0:
                trees = self._trees(state)
                lead = min(range(len(trees)), key=lambda member: trees[member][0])
                self._lines.append({"rule": "bound", **self._multipliers(state, lead)})
                return []
            # Laying a search out costs several rounds, so it is tried ever more rarely.
            due = state.rounds >= 4 * PATIENCE and state.rounds.bit_count() == 1
            if not ((stuck := stalled(node, self._target)) or due):
                continue
            worthy = allowed & (proven.within > self._target)
            smaller = case.without(self._reduced.moves(np.flatnonzero(allowed & ~worthy)))
            quick = _is_searchable(smaller, self._budget, _QUICK / 5)
            if quick or stuck:
                self._drop(state, allowed, proven.margin)
                left = self._reduced.allowed(smaller)
                if quick or not (halves := branch(shape, left, state)):
                    self._lines.append({"rule": "search"})
                    return []
                moves = self._reduced.moves(np.flatnonzero(left & ~halves[0])[:1])
                self._lines.append({"rule": "divide", "moves": moves})
                return [(smaller.without(moves), state), (smaller.playing(*moves[0]), state)]

    def _drop(self, state: PrimalDual, allowed: np.ndarray, margin: float) -> None:
        """Write a step for each member who has actions that cannot beat the target."""
        left = allowed.copy()
        for lead, (most, losses) in enumerate(self._trees(state)):
            hopeless = left & (most - losses + margin <= self._target)
            if len(sequences := np.flatnonzero(hopeless & ~hopeless[self._shape.parent])):
                moves = self._reduced.moves(sequences)
                self._lines.append(
                    {"rule": "drop", **self._multipliers(state, lead), "moves": moves}
                )

    def _reduced_gains(self, state: PrimalDual) -> Floats:
        cuts = cut_columns(self._shape, state.cut_keys)
        gains = reduced_gains(self._shape.rows, cuts, state.gains, state.duals)
        return np.where(state.barred, _NEVER, gains)

    def _trees(self, state: PrimalDual) -> list[tuple[float, Floats]]:
        gains = self._reduced_gains(state)
        return [tree_losses(self._shape, gains, lead) for lead in range(len(self._shape.own))]

    def _multipliers(self, state: PrimalDual, lead: int) -> Line:
        """Return the rows and cuts under which no term but the constant is positive.

        The solver bounds its reduced gains by a pass over one tree of rows, in which member `lead`
        decides first. That pass is a further multiplier on each of those rows.
        """
        shape, names = self._shape, self._reduced.sequence
        gains, count = self._reduced_gains(state).tolist(), len(shape.rows)
        duals, tree = state.duals[:count].copy(), np.flatnonzero(shape.leads >> lead & 1)[::-1]
        for row, (parent, first, stride, size) in zip(tree, shape.rows[tree].tolist(), strict=True):
            most = max(gains[first : first + size * stride : stride])
            gains[parent] += most
            duals[row] += most
        duals[state.barred[shape.rows[:, 0]]] = 0.0
        first, second = shape.own[:, shape.rows[:, 1]], shape.own[:, shape.rows[:, 1:3].sum(axis=1)]
        rows = np.vstack(((first != second).argmax(axis=0), names[first])).T
        member, kind, ab, _, _, cd = state.cut_keys.T
        cuts = np.vstack((member, kind, names[shape.own[:, ab]], names[shape.own[:, cd]])).T
        return {
            "rows": entries(rows, duals * self._scale),
            "cuts": entries(cuts, state.duals[count:] * self._scale),
        }
