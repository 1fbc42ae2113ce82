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

_ENOUGH = 1.2  # the work left in a split's halves, as a share of the node's


@dataclass(frozen=True, eq=False)
class Node:
    """A region whose LP is solved. Of the LP it keeps only the basis."""

    bound: float  # no independent plans in the region guarantee more, in scaled units
    basis: Basis
    point: Point  # the members' own plans in the LP's solution
    infosets: list[int]  # where to split, the most promising first


@dataclass
class Growth:
    """What some nodes became. `nodes` and the regions behind `closed` cover all that they did."""

    nodes: list[Node] = field(default_factory=list)
    closed: float = -np.inf  # the best bound among the regions that need no more splitting
    solved: int = 0
    work: int = 0


def root(relaxation: Relaxation, context: Context) -> Growth:
    """The whole space as a node. If its LP fails, it is closed with no bound."""
    brancher = _Brancher(relaxation, -np.inf, context)
    brancher.keep([brancher.solve(np.inf, relaxation.regions.whole)])
    return replace(brancher.growth, work=brancher.simplex.work)


def grow(relaxation: Relaxation, job: tuple[list[Node], float], context: Context) -> Growth:
    """Split each of the nodes once, and close the halves that cannot beat the cutoff."""
    waiting, cutoff = list(job[0]), job[1]
    brancher = _Brancher(relaxation, cutoff, context)
    with suppress(Stop):
        while waiting:
            brancher.keep(brancher.split(waiting[-1]))
            waiting.pop()
    brancher.keep(waiting)
    return replace(brancher.growth, work=brancher.simplex.work)


class _Closed(NamedTuple):
    """A region that cannot beat the cutoff, or that the LPs can say no more about."""

    bound: float


class _Brancher:
    def __init__(self, relaxation: Relaxation, cutoff: float, context: Context) -> None:
        self.growth, self.simplex = Growth(), Simplex()
        self._relaxation, self._cutoff, self._context = relaxation, cutoff, context

    def keep(self, regions: Sequence[Node | _Closed]) -> None:
        for region in regions:
            if isinstance(region, Node):
                self.growth.nodes.append(region)
            else:
                self.growth.closed = max(self.growth.closed, region.bound)

    def split(self, node: Node) -> list[Node | _Closed]:
        """The halves of the first split that gains enough, or else of the best that is tried.

        A split that gains nothing doubles all the work below it, and trying another costs two LPs.
        The work below a region is taken to grow as the square of its gap.
        """
        best: list[Node | _Closed] = [_Closed(node.bound)]
        least, bound, plan = np.inf, node.bound, np.hstack(node.point.plan)
        floor = max(self._cutoff, node.point.value)
        for infoset in node.infosets:
            regions = self._relaxation.regions.split(node.basis.facets, infoset, plan)
            halves = [self.solve(bound, facets, node.basis) for facets in regions]
            bound = max(half.bound for half in halves)
            left = sum(max(half.bound - floor, 0.0) ** 2 for half in halves)
            if left < least:
                best, least = halves, left
            if left <= _ENOUGH * (node.bound - floor) ** 2:
                break
        return best

    def solve(self, bound: float, facets: Floats, parent: Basis | None = None) -> Node | _Closed:
        """Solve a region's LP from its `parent`'s basis, or failing that from the first basis."""
        self.growth.solved += 1
        for basis in filter(None, (parent, self._relaxation.first_basis)):
            if region := self._attempt(bound, self._relaxation.narrowed(basis, facets)):
                return region
        return _Closed(bound)

    def _attempt(self, bound: float, basis: Basis) -> Node | _Closed | None:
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
                return _Closed(bound)
            if vertex.columns[0] >= cutoff:
                break
        plan, blame, slopes = relaxation.diagnose(facets, vertex)
        infosets = relaxation.regions.choose(facets, np.hstack(plan), blame, slopes)
        basis = Basis(facets, rows[rows < own].astype(np.int32), taken(matrix, rows[rows >= own]))
        return Node(bound, basis, Point(guaranteed(relaxation.game, plan), plan), infosets)
