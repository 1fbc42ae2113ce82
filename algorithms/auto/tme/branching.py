"""Split regions of the members' behaviour, and bound each half from its parent's basis."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from algorithms.auto.tme.local_search import Point
from algorithms.auto.tme.relaxation import Relaxation
from algorithms.auto.tme.warm import Basis, WarmModel
from algorithms.running.context import Context, Stop
from algorithms.tme.setting import guaranteed
from games.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Node:
    """A region whose LP is solved. Of the LP it keeps only the rows that its basis rests on."""

    bound: float  # no independent plans in the region guarantee more, in scaled units
    facets: Floats
    point: Point  # the members' own plans in the LP's solution
    infoset: int  # where to split
    basis: Basis
    rows: Ints  # indices into the region's products followed by `inherited`
    inherited: csr_array  # products of facets that have since been tightened


@dataclass
class Growth:
    """What some nodes became. `nodes` and the regions behind `closed` cover all that they did."""

    nodes: list[Node] = field(default_factory=list)
    closed: float = -np.inf  # the best bound among the regions that need no more splitting
    solved: int = 0
    work: int = 0


def root(relaxation: Relaxation, context: Context) -> Growth:
    """The whole space as a node. If HiGHS fails on it, it is closed with no bound."""
    brancher, facets = _Brancher(relaxation, -np.inf, context), relaxation.regions.whole
    products = relaxation.products(facets)
    brancher.load(products, None)
    brancher.solve(np.inf, facets, products, np.arange(products.shape[0]))
    return replace(brancher.growth, work=brancher.model.work)


def grow(relaxation: Relaxation, job: tuple[list[Node], float], context: Context) -> Growth:
    """Split each of the nodes once, and close the halves that cannot beat the cutoff."""
    waiting, cutoff = list(job[0]), job[1]
    brancher = _Brancher(relaxation, cutoff, context)
    with suppress(Stop):
        while waiting:
            brancher.split(waiting[-1])
            waiting.pop()
    return replace(brancher.growth, nodes=brancher.growth.nodes + waiting, work=brancher.model.work)


class _Brancher:
    def __init__(self, relaxation: Relaxation, cutoff: float, context: Context) -> None:
        self.growth = Growth()
        # The rows are well scaled, and perturbed costs would take pivots to put right again.
        self.model = WarmModel(
            simplex_scale_strategy=0, dual_simplex_cost_perturbation_multiplier=0.0
        )
        self._relaxation, self._cutoff, self._context = relaxation, cutoff, context

    def split(self, node: Node) -> None:
        """Each half adds rows to the parent's, whose basis so stays dual feasible."""
        relaxation = self._relaxation
        halves = relaxation.regions.split(node.facets, node.infoset, np.hstack(node.point.plan))
        if not halves:
            self._close(node.bound)
        count = relaxation.sequences.shape[1]
        kept = vstack([relaxation.products(node.facets), node.inherited], format="csr")[node.rows]
        for sequence, facets in halves:
            changed = (relaxation.sequences == sequence).any(axis=0)
            current = np.r_[~changed, np.zeros(node.inherited.shape[0], np.bool_)][node.rows]
            missing = np.ones(count, np.bool_)
            missing[node.rows[current]] = False
            added = relaxation.products(facets)[np.flatnonzero(missing)]
            self.load(kept, node.basis)
            self.model.add_rows(0.0, np.inf, added)
            names = np.r_[np.where(current, node.rows, -1), np.flatnonzero(missing)]
            self.solve(node.bound, facets, vstack([kept, added], format="csr"), names)

    def load(self, products: csr_array, basis: Basis | None) -> None:
        replies = self._relaxation.replies
        heights = replies.shape[0], products.shape[0]
        ranges = np.repeat([[-np.inf, 0.0], [0.0, np.inf]], heights, axis=1)
        matrix = vstack([replies, products], format="csr")
        self.model.load(matrix, self._relaxation.columns, ranges, basis)

    def solve(self, bound: float, facets: Floats, products: csr_array, names: np.ndarray) -> None:
        """Solve the loaded LP. `names` gives each product's joint sequence, or -1 if inherited."""
        relaxation = self._relaxation
        self.growth.solved += 1
        # HiGHS's own sum may dip below the cutoff where the proof does not; then it has to go on.
        for cutoff in (self._cutoff, -np.inf):
            if (solution := self.model.attempt(self._context, cutoff)) is None:
                return self._close(bound)
            columns, duals = solution
            bound = min(bound, relaxation.bound(products, duals))
            if bound <= self._cutoff:
                return self._close(bound)
            if columns[0] > cutoff:
                break
        plan, blame = relaxation.diagnose(columns)
        infoset = relaxation.regions.choose(facets, np.hstack(plan), blame)
        point = Point(guaranteed(relaxation.game, plan), plan)
        tight = self.model.drop_slack_rows(relaxation.replies.shape[0])
        rows, inherited = (
            names[tight].astype(np.int32),
            products[np.flatnonzero(tight & (names < 0))],
        )
        rows[rows < 0] = relaxation.sequences.shape[1] + np.arange(inherited.shape[0])
        self.growth.nodes.append(
            Node(bound, facets, point, infoset, self.model.basis, rows, inherited)
        )
        return None

    def _close(self, bound: float) -> None:
        self.growth.closed = max(self.growth.closed, bound)
