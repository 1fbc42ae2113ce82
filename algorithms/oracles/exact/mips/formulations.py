"""The team's best response as a MIP, in each of the papers' ways."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array, eye_array

from algorithms.model.terms import Side
from algorithms.numerics.lp.mip import Builder, Program
from algorithms.oracles.exact.mips import correlation
from algorithms.oracles.exact.mips.correlation import Correlation
from games.arrays import Floats, Longs, distinct_columns, totals


class Formulation(Protocol):
    """A way to write a side's best response as a mixed-integer program."""

    @property
    def plans(self) -> list[Longs]:
        """The columns of each member's realization plan."""

    @property
    def free(self) -> int | None:
        """The member who may randomise, if any."""

    def pose(self, objective: Floats) -> tuple[Program, Floats]:
        """Return the program and costs whose optimum is the best response to `objective`."""


@dataclass(frozen=True, eq=False)
class OverTerms:
    """One program for every objective, with a column for each term."""

    program: Program
    terms: Longs
    plans: list[Longs]
    free: int | None

    @classmethod
    def of(
        cls, side: Side, form: Callable[[Builder, Side], Correlation], free: int | None = None
    ) -> "OverTerms":
        """Return the program over the plans of `form` in which only `free` may randomise."""
        builder = Builder()
        plan = form(builder, side)
        program = replace(builder.build().fixed([plan.mass], 1.0), presolve=False)
        for member, columns in enumerate(plan.plans):
            program.integer[columns[1:]] = member != free
        return cls(program, plan.terms, plan.plans, free)

    def pose(self, objective: Floats) -> tuple[Program, Floats]:
        """Return the program, and `objective` [terms] as the costs of its columns."""
        return self.program, totals(self.terms, objective, self.program.columns)


def binary_terms(side: Side) -> OverTerms:
    """Return the program of Celli and Gatti 2018, in which a binary says if a term is played.

    It is exact only for non-negative objectives.
    """
    form = OverTerms.of(side, correlation.capped)
    integer = np.isin(np.arange(form.program.columns), form.terms)
    return replace(form, program=replace(form.program, integer=integer))


class OverGains:
    """The program of Farina et al. 2018, as in appendix A.3 of Zhang, An and Černý 2021.

    It is exact only for non-negative objectives.

    For each joint sequence of the pure members, a column holds what the first member's plan earns
    with it, and a big-M row switches that off unless it is played.
    """

    free = 0

    def __init__(self, side: Side) -> None:
        self._side = side
        sizes = [flow.edges for flow in side.flows]
        self.plans = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        partners = [np.zeros(side.terms, np.int32), *side.sequences[1:]]
        self._partners, self._group = distinct_columns(partners)

    def pose(self, objective: Floats) -> tuple[Program, Floats]:
        """Build the program for `objective` [terms], and return it with its costs."""
        side, builder, groups = self._side, Builder(), self._partners.shape[1]
        for member, flow in enumerate(side.flows):
            correlation.add_plan(builder, flow, pure=member != self.free)
        # Each gain is a share of its own big M, which keeps tiny ones above solvers' tolerances.
        most = totals(self._group, objective, groups)
        shares = objective / np.where(most > 0, most, 1.0)[self._group]
        earned = csr_array((shares, (self._group, side.sequences[0])), (groups, len(self.plans[0])))
        gains = builder.add_columns(groups)
        builder.add_rows(-np.inf, 0.0, (eye_array(groups), gains), (-earned, self.plans[0]))
        for plan, played in zip(self.plans[1:], self._partners[1:], strict=True):
            builder.add_sums(-np.inf, 0.0, (1.0, gains), (-1.0, plan[played]))
        return builder.build(), totals(gains, most, builder.columns)
