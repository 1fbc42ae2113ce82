"""The best-response oracles that the baselines' option `oracle=` can name."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.numerics.lp.mip import Builder, load_solver
from algorithms.oracles.exact.mips import correlation
from algorithms.oracles.exact.mips.formulations import (
    Formulation,
    OverGains,
    OverTerms,
    binary_terms,
)
from algorithms.oracles.exact.mips.oracle import MipOracle
from algorithms.oracles.exact.subset.oracle import SubsetOracle
from algorithms.oracles.exact.whole_dag import WholeDagOracle, whole_dag
from algorithms.oracles.heuristic.layered import LayeredOracle
from algorithms.oracles.portfolio.oracle import ExactOracle
from algorithms.oracles.pricing import Oracle
from algorithms.runtime.context import Context


@dataclass(frozen=True)
class OracleChoice:
    """A best-response oracle's name and settings. Settings that it does not use are ignored."""

    oracle: str
    solver: str = "highs"
    relax: bool = False
    pool: bool = False
    oracle_seconds: float = math.inf
    # The ablations of Zhang, An and Černý 2021, section 5.
    associated: bool = True
    hybrid: bool = True
    art: bool = True
    recursive: bool = False
    mip_presolve: str = "choose"

    @property
    def needs_nonnegative_payoffs(self) -> bool:
        """Whether it is exact only for objectives that are nowhere negative."""
        return self.oracle in ("c18", "f18") or (self.oracle == "cmb" and not self.art)

    @property
    def _presolves(self) -> bool:
        """The solver's presolve pays on programs that only cap their products, and on no other."""
        return (
            self.needs_nonnegative_payoffs
            if self.mip_presolve == "choose"
            else self.mip_presolve == "on"
        )

    def randomising(self, side: Side) -> range:
        """Return the members who may randomise, each of whom gets a MIP of their own."""
        if self.oracle == "2random":
            return range(side.members)
        return range(self.oracle in ("random", "f18") or (self.oracle == "cmb" and self.hybrid))

    def build(self, side: Side, context: Context) -> Oracle[JointPlan]:
        """Return the chosen best-response oracle for `side`."""
        if self.oracle == "subset":
            return SubsetOracle(side, context)
        if self.oracle == "layered":
            return LayeredOracle(side, context, ExactOracle(side, context))
        if self.oracle == "dag":
            return WholeDagOracle(whole_dag(side, context))
        load_solver(self.solver, context)  # so that a missing one is refused before any work
        return MipOracle(
            side,
            self._formulations(side, context),
            context,
            solver=self.solver,
            relax=self.relax,
            pool=self.pool,
            seconds=self.oracle_seconds,
            presolve=self._presolves,
        )

    def _formulations(self, side: Side, context: Context) -> list[Formulation]:
        if self.oracle == "c18":
            return [binary_terms(side)]
        if self.oracle == "f18":
            return [OverGains(side)]
        form = self._correlation(context)
        return [OverTerms.of(side, form, free) for free in self.randomising(side) or [None]]

    def _correlation(self, context: Context) -> Callable[[Builder, Side], correlation.Correlation]:
        if self.oracle == "pure":
            return correlation.pure
        if self.oracle != "cmb":
            return partial(correlation.semi_randomized, context=context)
        if not self.art:
            return correlation.capped
        form = correlation.recursive if self.recursive else correlation.hybrid
        return partial(form, associated=self.associated)
