"""A linear bound on what independent members can guarantee inside a region of behaviours.

Independent plans multiply, so a product of facets, one of each member's, is never negative, and
it is linear in the correlation plan (the reformulation-linearisation of Sherali and Adams). On
the whole space these rows are the von Stengel-Forges polytope. As a region shrinks, their error
falls with the product of its widths.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from algorithms.auto.tme.regions import Regions
from algorithms.auto.tme.rows import stacked, taken
from algorithms.auto.tme.simplex import Vertex
from algorithms.auto.tme.tolerances import NOISE
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.numerics.sparse import Indices, Sparse, combine_rows, product
from algorithms.oracles.exact.mips.joint_sequences import JointSequences, replaced
from algorithms.runtime.context import Context
from algorithms.tme.relevant import relevant
from algorithms.tme.setting import realized
from games.arrays import Floats, Ints, offsets, totals
from games.kernel import kernel

_BYTES_PER_ENTRY = 400  # of a product of facets, here and in the simplex method


class Basis(NamedTuple):
    """The rows on which the bound of a region rests. They hold in every part of it too."""

    facets: Floats  # the region
    own: Ints  # rows of its LP
    inherited: Sparse  # rows from larger regions


class Relaxation:
    """A region's LP, in the form that `Simplex` takes: the `fixed` rows, then its `products`.

    The fixed rows are the empty joint sequence, and a limit on the opponent's values for each of
    its sequences. The columns are those values, then the *free* joint sequences: those with no
    member's first action. Conservation of flow determines the others.
    """

    def __init__(self, game: TermGame, context: Context) -> None:
        (opponent,) = game.opponent.flows
        joint = relevant(game.team, context)
        self.game, self.regions = game, Regions(game.team.flows)
        # Numbered as in `regions`.
        self.sequences = np.ascontiguousarray(joint.sequences + self.regions.start[:, None])
        self._values = values = opponent.decisions + 1
        free, expansion = _eliminate_first_actions(joint)
        self._expansion = hstack([csr_array((len(joint), values)), expansion], format="csr")
        self._expanding = Sparse.of(self._expansion)
        payoff = csr_array(game.payoff.T @ expansion[joint.terms])
        replies = hstack([-opponent.constraints().T, payoff], format="csr")
        self.fixed = Sparse.of(vstack([self._expansion[[0]], replies], format="csr"))
        self._marginals = joint.marginals
        self._lay_out_products(joint, context)
        self.first_basis = self._first_basis(payoff, free)
        # What `diagnose` compares: each free joint sequence, and it less each member's move.
        self._free = own = self.sequences[:, free]
        shorter = (replaced(own, m, self.regions.parent[row]) for m, row in enumerate(own))
        self._shorter = np.array([joint.find(s - self.regions.start[:, None]) for s in shorter])
        stakes = abs(payoff).sum(axis=0)
        # One with no payoff of its own can still be why those after it are wrong.
        self._stakes = stakes + 1e-3 * stakes.mean()

    def products(self, facets: Floats, joint: Ints | None = None) -> Sparse:
        """Return the product of the members' `facets` for each `joint` sequence, by default all."""
        entries = _multiplied(facets, self._factors)
        rows = Sparse(self._starts, self._targets, entries, len(self._starts) - 1)
        return product(rows if joint is None else taken(rows, joint), self._expanding)

    def narrowed(self, basis: Basis, facets: Floats) -> Basis:
        """Return the same rows as a basis for the smaller region `facets`."""
        changed = np.logical_or.reduceat(facets != basis.facets, self.regions.facet[:-1])
        fixed = np.zeros(self.fixed.rows, np.bool_)
        gone = np.concatenate([fixed, changed[self.sequences].any(axis=0)])[basis.own]
        old = self.products(basis.facets, basis.own[gone] - self.fixed.rows)
        return Basis(facets, basis.own[~gone], stacked(basis.inherited, old))

    def bound(self, matrix: Sparse, duals: Floats) -> float:
        """Bound the LP with this `matrix` by weak duality, however inexact the `duals` are.

        The replies' duals, repaired, are a plan of the opponent's. Adding any non-negative multiple
        of the products to the payoff against it leaves a linear form on variables between 0 and 1.
        """
        (opponent,), first = self.game.opponent.flows, self.fixed.rows
        multipliers = np.maximum(duals, 0.0)
        multipliers[0], multipliers[1:first] = 0.0, opponent.realize(duals[1:first])
        form = combine_rows(matrix, multipliers)[self._values :]
        rounding = NOISE * multipliers[first:].sum()
        return float(form[0] + np.maximum(form[1:], 0.0).sum() + rounding)

    def diagnose(self, facets: Floats, vertex: Vertex) -> tuple[JointPlan, Floats, Floats]:
        """Return the members' own plans in an LP's solution, its violations, and the slopes.

        An information set's violation of independence is how much the choice there depends on what
        the others play, by payoff at stake. The slopes are the bound's, with respect to the
        `facets`.
        """
        correlation, regions = self._expansion @ vertex.columns, self.regions
        plan = realized(self.game, (correlation[own] for own in self._marginals))
        weights = zip(self.game.team.flows, plan, strict=True)
        behaviour = np.concatenate([flow.behaviour(own) for flow, own in weights])
        independent = behaviour[self._free] * correlation[self._shorter]
        errors = np.abs(vertex.columns[self._values :] - independent) * self._stakes
        violation = totals(
            regions.infoset[self._free].ravel(), errors.ravel(), len(regions.first) - 1
        )
        duals = vertex.duals[self.fixed.rows :]
        slopes = _slopes(facets, self._factors, self._starts, self._targets, correlation, duals)
        return plan, violation, slopes

    def _first_basis(self, payoff: csr_array, free: np.ndarray) -> Basis:
        """Return a dual feasible basis for the whole space.

        The opponent always takes its first action, and each free joint sequence is fixed at 0 or 1,
        whichever pays more against that.
        """
        (opponent,) = self.game.opponent.flows
        played = np.r_[0, opponent.first_edge[:-1]]
        paying = opponent.realize(totals(played, np.ones(len(played)), opponent.edges)) @ payoff > 0
        at_zero, at_one = free[1:][~paying[1:]], free[1:][paying[1:]]
        ceilings = self._expansion[np.zeros_like(at_one)] - self._expansion[at_one]
        own = np.r_[0, 1 + played, self.fixed.rows + at_zero].astype(np.int32)
        return Basis(self.regions.whole, own, Sparse.of(ceilings))

    def _lay_out_products(self, joint: JointSequences, context: Context) -> None:
        """Multiply the facets out: which of their coefficients meet, on which joint sequence."""
        regions, targets = self.regions, self.sequences
        sizes = np.diff(regions.facet)
        entries = sizes[targets].prod(axis=0, dtype=np.float64)
        context.reserve(_BYTES_PER_ENTRY * entries.sum())
        factors = np.empty((0, len(joint)), np.int64)
        for member in range(len(targets)):
            context.check()
            counts = sizes[targets[member]]
            source = np.repeat(np.arange(len(counts)), counts)
            action, own = np.arange(len(source)) - offsets(counts)[source], targets[member, source]
            factors = np.vstack([factors[:, source], regions.facet[own] + action])
            sibling = regions.first[regions.infoset[own]] + action
            targets = replaced(targets[:, source], member, sibling)
        self._factors = np.ascontiguousarray(factors, np.uint32)
        self._starts = offsets(entries.astype(np.int64)).astype(np.uint32)
        self._targets = joint.find(targets - regions.start[:, None]).astype(np.uint32)


@kernel
def _multiplied(facets: Floats, factors: Indices) -> Floats:
    """Multiply the coefficients of `facets` that each column of `factors` [members, any] names."""
    entries = np.ones(factors.shape[1])
    for member in range(len(factors)):
        for at in range(len(entries)):
            entries[at] *= facets[factors[member, at]]
    return entries


@kernel
def _slopes(
    facets: Floats,
    factors: Indices,
    starts: Indices,
    targets: Indices,
    correlation: Floats,
    duals: Floats,
) -> Floats:
    """Return the gradient in `facets` of the products at `correlation`, weighted by `duals`.

    `correlation` and `duals` are [joint sequences], and `starts` has each one's run of entries.
    `factors` is [members, entries], and `targets` is [entries].
    """
    slopes = np.zeros(len(facets))
    for row in range(len(starts) - 1):
        if duals[row] > 0:
            for at in range(starts[row], starts[row + 1]):
                for member in range(len(factors)):
                    slope = duals[row] * correlation[targets[at]]
                    for other in range(len(factors)):
                        slope *= 1.0 if other == member else facets[factors[other, at]]
                    slopes[factors[member, at]] += slope
    return slopes


def _eliminate_first_actions(joint: JointSequences) -> tuple[np.ndarray, csr_array]:
    """Return the free joint sequences, and all as sums of those: [joint sequences, free]."""
    expansion = identity = eye_array(len(joint), format="csr")
    free, members = np.ones(len(joint), np.bool_), np.arange(joint.side.members)[:, None]
    for member, flow in enumerate(joint.side.flows):
        first = np.isin(joint.sequences[member], flow.first_edge)
        free &= ~first
        rows = joint.conservation(np.broadcast_to(members == member, joint.sequences.shape))
        # A first action has what its siblings leave of their parent, which may be a first in turn.
        substitution = identity - diags_array(1.0 * first) @ rows.maximum(0).T @ rows
        while first[expansion.indices].any():
            expansion = expansion @ substitution
            expansion.eliminate_zeros()
    return np.flatnonzero(free), csr_array(expansion[:, free])
