"""Split regions of the members' behaviour, and bound each half from its parent's basis."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from algorithms.auto.tme.local_search import Point
from algorithms.auto.tme.relaxation import Basis, Relaxation
from algorithms.auto.tme.rows import stacked, taken
from algorithms.auto.tme.simplex import Simplex
from algorithms.runtime.context import Context, Stop
from algorithms.tme.setting import guaranteed
from games.arrays import Floats


@dataclass(frozen=True, eq=False)
class OpenRegion:
    """A node of the search tree: a region whose LP is solved, of which it keeps only the basis."""

    bound: float  # no independent plans in the region guarantee more, in scaled units
    basis: Basis
    point: Point  # the members' own plans in the LP's solution
    infosets: list[int]  # where to split, the most promising first


@dataclass
class Growth:
    """The result of splitting some nodes.

    The new `nodes` and the closed regions together cover all that the old nodes did.
    """

    nodes: list[OpenRegion] = field(default_factory=list)
    closed: float = -np.inf  # the best bound among the regions that need no more splitting
    solved: int = 0
    work: float = 0.0


class Job(NamedTuple):
    """Some nodes to split, and the rules to split them by."""

    nodes: list[OpenRegion]
    cutoff: float  # a region whose bound is no higher is closed
    # A split is taken at once if the work left in its halves is at most this times the node's.
    acceptable_work: float = 1.2


def root(relaxation: Relaxation, context: Context, simplex: Simplex | None = None) -> Growth:
    """Solve the LP of the whole space. If that fails, the region is closed with no bound."""
    brancher = _Brancher(relaxation, -np.inf, context, simplex or Simplex())
    brancher.keep([brancher.solve(np.inf, relaxation.regions.whole)])
    return replace(brancher.growth, work=brancher.simplex.work)


def grow(relaxation: Relaxation, job: Job, context: Context) -> Growth:
    """Split each of the job's nodes once, and close the halves that cannot beat its cutoff."""
    waiting, brancher = list(job.nodes), _Brancher(relaxation, job.cutoff, context, Simplex())
    with suppress(Stop):
        while waiting:
            brancher.keep(brancher.split(waiting[-1], job.acceptable_work))
            waiting.pop()
    brancher.keep(waiting)
    return replace(brancher.growth, work=brancher.simplex.work)


class _ClosedRegion(NamedTuple):
    """A region that cannot beat the cutoff, or that the LPs can say no more about."""

    bound: float


class _Brancher:
    """A worker that solves and splits regions, and collects the results in `growth`."""

    def __init__(
        self, relaxation: Relaxation, cutoff: float, context: Context, simplex: Simplex
    ) -> None:
        self.growth, self.simplex = Growth(), simplex
        self._relaxation, self._cutoff, self._context = relaxation, cutoff, context

    def keep(self, regions: Sequence[OpenRegion | _ClosedRegion]) -> None:
        """Add `regions` to the result."""
        for region in regions:
            if isinstance(region, OpenRegion):
                self.growth.nodes.append(region)
            else:
                self.growth.closed = max(self.growth.closed, region.bound)

    def split(self, node: OpenRegion, acceptable_work: float) -> list[OpenRegion | _ClosedRegion]:
        """Return the halves of the first split that gains enough, or else of the best one tried.

        A split that gains nothing doubles all the work below it, and trying another costs two LPs.
        The work below a region is taken to grow as the square of its gap.
        """
        best: list[OpenRegion | _ClosedRegion] = [_ClosedRegion(node.bound)]
        least, bound, plan = np.inf, node.bound, np.hstack(node.point.plan)
        floor = max(self._cutoff, node.point.value)
        for infoset in node.infosets:
            regions = self._relaxation.regions.split(node.basis.facets, infoset, plan)
            halves = [self.solve(bound, facets, node.basis) for facets in regions]
            bound = max(half.bound for half in halves)
            left = sum(max(half.bound - floor, 0.0) ** 2 for half in halves)
            if left < least:
                best, least = halves, left
            if left <= acceptable_work * (node.bound - floor) ** 2:
                break
        return best

    def solve(
        self, bound: float, facets: Floats, parent: Basis | None = None
    ) -> OpenRegion | _ClosedRegion:
        """Solve a region's LP from its `parent`'s basis, or failing that from the first basis."""
        self.growth.solved += 1
        for basis in filter(None, (parent, self._relaxation.first_basis)):
            if region := self._attempt(bound, self._relaxation.narrowed(basis, facets)):
                return region
        return _ClosedRegion(bound)

    def _attempt(self, bound: float, basis: Basis) -> OpenRegion | _ClosedRegion | None:
        relaxation, facets = self._relaxation, basis.facets
        matrix = stacked(relaxation.fixed, relaxation.products(facets), basis.inherited)
        own = matrix.rows - basis.inherited.rows
        rows = np.concatenate([basis.own, np.arange(own, matrix.rows)])
        # The method's own sum may dip below the cutoff where the proof does not; then it goes on.
        for cutoff in (self._cutoff, -np.inf):
            if (found := self.simplex.attempt(matrix, rows, cutoff, self._context)) is None:
                return None
            vertex, rows = found, found.basis
            bound = min(bound, relaxation.bound(matrix, vertex.duals))
            if bound <= self._cutoff:
                return _ClosedRegion(bound)
            if vertex.columns[0] >= cutoff:
                break
        plan, violation, slopes = relaxation.diagnose(facets, vertex)
        infosets = relaxation.regions.choose(facets, np.hstack(plan), violation, slopes)
        basis = Basis(facets, rows[rows < own].astype(np.int32), taken(matrix, rows[rows >= own]))
        return OpenRegion(bound, basis, Point(guaranteed(relaxation.game, plan), plan), infosets)
