"""A team's correlation plan as columns and rows of a program, in each paper's formulation."""

from collections.abc import Sequence

import numpy as np

from algorithms.model.terms import Side
from algorithms.numerics.lp.mip import Builder
from algorithms.oracles.exact.mips import joint_sequences
from algorithms.oracles.exact.mips.joint_sequences import JointSequences
from algorithms.runtime.context import Context
from games.arrays import Bools, Longs
from games.flow import Flow


class Correlation:
    """A correlation plan in a program, with a column of `builder` for each joint sequence.

    Every row is homogeneous: the plan's total mass is a column too, which the caller fixes at 1
    or uses as the plan's weight in a mixture. The caller also says which columns are binary.
    """

    def __init__(self, builder: Builder, joint: JointSequences) -> None:
        self._builder = builder
        self._columns = builder.add_columns(len(joint))
        self._joint = joint
        self.mass = int(self._columns[0])
        self.terms = self._columns[joint.terms]
        self.plans = [self._columns[own] for own in joint.marginals]

    def conserve(self, splitting: Bools | None = None) -> None:
        """Add the rows that conserve probability, or only those that `splitting` selects."""
        self._builder.add_rows(0.0, 0.0, (self._joint.conservation(splitting), self._columns))

    def cap(self, products: Longs, factors: Sequence[Longs]) -> None:
        """Add rows that hold each of the `products` at or below each of its `factors`."""
        for factor in factors:
            parts = (1.0, self._columns[products]), (-1.0, self._columns[factor])
            self._builder.add_sums(-np.inf, 0.0, *parts)

    def multiply(self, products: Longs, factors: Sequence[Longs]) -> None:
        """Add McCormick's envelope, which is exact when at most one factor is fractional."""
        self.cap(products, factors)
        parts = [(-1.0, self._columns[factor]) for factor in factors]
        slack = (len(factors) - 1.0, self.mass)
        self._builder.add_sums(0.0, np.inf, (1.0, self._columns[products]), slack, *parts)


def add_plan(builder: Builder, flow: Flow, pure: bool) -> Longs:
    """Add one member's realization plan, independent of the others', and return its columns."""
    plan = builder.add_columns(flow.edges, integer=pure)
    supply = np.arange(flow.decisions + 1) == 0
    builder.add_rows(supply, supply, (flow.constraints(), plan))
    return plan


def pure(builder: Builder, side: Side) -> Correlation:
    """Add the correlation plan of Zhang, An and Zeng 2024, eq. 2."""
    joint = joint_sequences.at_nodes(side)
    plan, products = Correlation(builder, joint), np.flatnonzero(joint.shared)
    plan.conserve()
    plan.multiply(products, joint.factors(products))
    return plan


def semi_randomized(builder: Builder, side: Side, context: Context) -> Correlation:
    """Add a pair's von Stengel-Forges polytope (Farina et al. 2021, definition 1).

    Other teams get the hybrid form, which Zhang, An and Černý 2021 give as its extension.
    """
    if side.members != 2:
        return hybrid(builder, side)
    plan = Correlation(builder, joint_sequences.relevant_pairs(side, context))
    plan.conserve()
    return plan


def hybrid(builder: Builder, side: Side, associated: bool = True) -> Correlation:
    """Add the hybrid form of Zhang, An and Černý 2021.

    That is eq. 6 at the leaves and, if `associated`, eq. 7 at the nodes.
    """
    joint = joint_sequences.at_nodes(side) if associated else JointSequences(side)
    plan, products = Correlation(builder, joint), joint.terms[joint.shared[joint.terms]]
    plan.conserve(
        joint_sequences.last_mover(side, joint.sequences) if associated else ~joint.shared
    )
    plan.multiply(products, joint.factors(products))
    return plan


def recursive(builder: Builder, side: Side, associated: bool = True) -> Correlation:
    """Add products built two factors at a time (Zhang, An and Černý 2021, appendix A.4)."""
    joint = joint_sequences.with_partial_products(side)
    plan, products = Correlation(builder, joint), np.flatnonzero(joint.shared)
    plan.conserve(None if associated else ~joint.shared)
    plan.multiply(products, joint.halves(products))
    return plan


def capped(builder: Builder, side: Side) -> Correlation:
    """Add terms that are bounded only from above, which is exact for non-negative objectives.

    This is the program of Celli and Gatti 2018, as in appendix A.1 of Zhang, An and Černý 2021.
    """
    joint = JointSequences(side)
    plan, products = Correlation(builder, joint), np.flatnonzero(joint.shared)
    plan.conserve(~joint.shared)
    plan.cap(products, joint.factors(products))
    return plan
