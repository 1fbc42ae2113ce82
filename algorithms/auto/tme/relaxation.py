"""A linear bound on what independent members can guarantee inside a region of behaviours.

Independent plans multiply, so a product of facets, one of each member's, is never negative, and
it is linear in the correlation plan (the reformulation-linearisation of Sherali and Adams). On
the whole space these rows are the von Stengel-Forges polytope. As a region shrinks, their error
falls with the product of its widths.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from algorithms.auto.tme.regions import Regions
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.response.mips.joint_sequences import JointSequences, replaced
from algorithms.running.context import Context
from algorithms.tme.relevant import relevant
from algorithms.tme.setting import realized
from games.arrays import Floats, offsets, totals

_BYTES_PER_ENTRY = 400  # of a product of facets, here and in HiGHS


class Relaxation:
    """Maximise column 0, with the `replies` at most 0 and a region's `products` at least 0.

    The columns are the opponent's values, then the *free* joint sequences: those with no member's
    first action. Conservation of flow determines the others, so the LP has no equations.
    """

    def __init__(self, game: TermGame, context: Context) -> None:
        (opponent,) = game.opponent.flows
        joint = relevant(game.team, context)
        self.game, self.regions = game, Regions(game.team.flows)
        self.sequences = joint.sequences + self.regions.start[:, None]  # numbered as in `regions`
        self._values = values = opponent.decisions + 1
        free, expansion = _eliminate_first_actions(joint)
        self._expansion = hstack([csr_array((len(joint), values)), expansion], format="csr")
        self._payoff = csr_array(game.payoff.T @ expansion[joint.terms])
        self.replies = hstack([opponent.constraints().T, -self._payoff], format="csr")
        self.columns = np.repeat([[-np.inf, 0.0], [np.inf, 1.0]], [values, len(free)], axis=1)
        self.columns[0, values] = 1.0  # the empty joint sequence
        self._marginals = joint.marginals
        self._lay_out_products(joint, context)
        # What `diagnose` compares: each free joint sequence, and it less each member's move.
        self._free = own = self.sequences[:, free]
        shorter = (replaced(own, m, self.regions.parent[row]) for m, row in enumerate(own))
        self._shorter = np.array([joint.find(s - self.regions.start[:, None]) for s in shorter])
        stakes = abs(self._payoff).sum(axis=0)
        # One with no payoff of its own can still be why those after it are wrong.
        self._stakes = stakes + 1e-3 * stakes.mean()

    def products(self, facets: Floats) -> csr_array:
        """For each joint sequence, the product of its members' `facets`, as a row of the LP."""
        shape = (self.sequences.shape[1],) * 2
        entries = facets[self._factors].prod(axis=0), self._targets, self._starts
        return csr_array(entries, shape=shape) @ self._expansion

    def bound(self, rows: csr_array, duals: Floats) -> float:
        """What weak duality proves of the LP with these product `rows`, however rough the duals.

        The first duals, repaired, are a plan of the opponent's. Adding any non-negative multiple
        of the rows to the payoff against it leaves a linear form on variables between 0 and 1.
        """
        (opponent,) = self.game.opponent.flows
        multipliers = np.maximum(-duals[opponent.edges :], 0.0)
        form = opponent.realize(duals[: opponent.edges]) @ self._payoff
        form += (multipliers @ rows)[self._values :]
        rounding = 16 * np.finfo(float).eps * multipliers.sum()
        return float(form[0] + np.maximum(form[1:], 0.0).sum() + rounding)

    def diagnose(self, columns: Floats) -> tuple[JointPlan, Floats]:
        """The members' own plans in an LP solution, and each information set's blame for it.

        That is how much the choice there depends on what the others play, by payoff at stake.
        """
        correlation, regions = self._expansion @ columns, self.regions
        plan = realized(self.game, (correlation[own] for own in self._marginals))
        weights = zip(self.game.team.flows, plan, strict=True)
        behaviour = np.concatenate([flow.behaviour(own) for flow, own in weights])
        independent = behaviour[self._free] * correlation[self._shorter]
        errors = np.abs(columns[self._values :] - independent) * self._stakes
        blame = totals(regions.infoset[self._free].ravel(), errors.ravel(), len(regions.first) - 1)
        return plan, blame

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
        self._factors, self._starts = factors, offsets(entries.astype(np.int64))
        self._targets = joint.find(targets - regions.start[:, None])


def _eliminate_first_actions(joint: JointSequences) -> tuple[np.ndarray, csr_array]:
    """The free joint sequences, and all of them as sums of those: [joint sequences, free]."""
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
