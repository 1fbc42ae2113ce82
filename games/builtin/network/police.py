"""The police's best patrols against a lottery over routes, which is a maximum coverage problem.

A local search moves one officer at a time. The proof rests on prices for the routes, each at most
the route's weight: no patrol catches more than the weight left unpriced, plus the most in prices
that each officer can catch alone. That bound also limits how poor a path of a better patrol can be,
so the paths that remain can be listed, and then combined by branch and bound or by a MIP.
"""

import time

import numpy as np

from games.arrays import Bools, Floats, Longs, offsets
from games.builtin.network.board import Board, unpacked
from games.builtin.network.kernels import best_union
from games.builtin.network.paths import Paths, PathSearch, weight_table

_WIDTH = 3  # labels at a node, in the local search
_STARTS = 8  # of the local search
_FEW = 64  # labels at a node, up to which paths are listed without first finding prices
_COLUMNS = 10  # paths of each officer that join the LP of the prices in one round
_UNIONS = 20_000_000  # that branch and bound may try before the MIP takes over
_MOST_COMPARED = 4000  # paths of an officer, above which those dominated are not looked for
_TIE = 1e-11  # of the routes' total weight; every bound includes it
_MIP_MARGIN = 1e-8  # likewise, for the MIP solver's tolerances


class Police:
    """One search for the patrols that catch the greatest weight of `routes` [routes, times].

    Attributes:
        found: The weight that each patrol found so far catches, by its paths.
        bound: A weight that no patrol exceeds.
    """

    def __init__(self, board: Board, routes: Longs, weights: Floats) -> None:
        self._board, self._weights, self._total = board, weights, float(weights.sum())
        self._hits, self._officers = board.hits(routes[:, None]), len(board.starts) - 1
        self._ends = np.zeros((board.times, board.places), np.bool_)
        self._ends[-1] = True
        self._tie = _TIE * self._total
        self.found: dict[tuple[tuple[int, ...], ...], float] = {}
        self.bound = self._total

    @property
    def best(self) -> float:
        """The most that a patrol found so far catches."""
        return max(self.found.values())

    def search_locally(self, known: Longs, rng: np.random.Generator) -> None:
        """Improve the `known` patrols [patrols, officers, times], some with two officers freed."""
        for start in range(_STARTS):
            order = rng.permutation(self._officers)
            self._climb(known[start % len(known)].copy(), order, 2 * (start % 2))

    def prove(self, target: float | None, deadline: float) -> None:
        """Lower `bound` to the best catch, or until it is known whether one exceeds `target`."""
        tops = [self._best_paths(officer, self._weights, deadline) for officer in self._everyone]
        self._bound_by(self._weights, tops)
        if self._is_settled(None) or self._combine(self._weights, tops, None, _FEW, None):
            return
        prices, tops = self._priced(tops, target, deadline)
        width = _FEW
        while not self._is_settled(target) and (began := time.perf_counter()) < deadline:
            if self._combine(prices, tops, target, width, deadline):
                return
            width *= 4
            if began + 16 * (time.perf_counter() - began) > deadline or width > _FEW**3:
                return

    @property
    def _everyone(self) -> range:
        return range(self._officers)

    def _is_settled(self, target: float | None) -> bool:
        if target is not None and (self.best > target or self.bound <= target):
            return True
        return self.bound <= self.best + 4 * self._tie

    def _search(self, officer: int, weights: Floats, hits: np.ndarray | None = None) -> PathSearch:
        hits = self._hits if hits is None else hits
        return PathSearch(self._board, hits, weights, self._board.reach(officer), self._ends, 1)

    def _best_paths(self, officer: int, prices: Floats, deadline: float) -> Paths:
        return self._search(officer, prices).best(2 * _WIDTH, -np.inf, _COLUMNS, deadline)

    def _caught(self, masks: np.ndarray) -> Bools:
        return unpacked(masks, len(self._weights))

    def _climb(self, patrol: Longs, order: Longs, freed: int = 0) -> None:
        """Give each officer in turn a best path for the routes that the others miss.

        The first `freed` officers of `order` begin with no path.
        """
        masks = self._board.met(self._hits, patrol)
        masks[order[:freed]] = 0
        turn, settled = 0, 0
        while settled < self._officers:
            officer = order[turn % self._officers]
            missed = ~np.bitwise_or.reduce(np.delete(masks, officer, axis=0), axis=0)
            floor = float(self._caught(masks[officer] & missed) @ self._weights) + self._tie
            better = self._search(officer, self._weights, self._hits & missed).run(_WIDTH, floor, 1)
            if len(better.scores):
                patrol[officer], settled = better.places[0], 0
                masks[officer] = self._board.met(self._hits, patrol[officer])
            turn, settled = turn + 1, settled + 1
        self._note(patrol)

    def _note(self, patrol: Longs) -> None:
        caught = self._caught(np.bitwise_or.reduce(self._board.met(self._hits, patrol), axis=0))
        self.found[tuple(map(tuple, patrol.tolist()))] = float(caught @ self._weights)

    def _bound_by(self, prices: Floats, tops: list[Paths]) -> float:
        """Return the bound that these prices prove, and keep it if it is the best."""
        bound = float(self._total - prices.sum() + sum(top.bound for top in tops)) + self._tie
        self.bound = min(self.bound, bound)
        return bound

    def _priced(
        self, tops: list[Paths], target: float | None, deadline: float
    ) -> tuple[Floats, list[Paths]]:
        """Find the prices with the least bound, by column generation, and the best paths at them.

        They are the duals of the LP in which each officer draws a path, and a route is caught as
        often as the officers' chances of catching it add up to.
        """
        from scipy.optimize import linprog

        patrols = np.array(list(self.found))
        paths = [np.r_[patrols[:, officer], tops[officer].places] for officer in self._everyone]
        best = self._bound_by(self._weights, tops), self._weights, tops
        while time.perf_counter() < deadline:
            paths = [np.unique(own, axis=0) for own in paths]
            cost, covering, choosing = self._program(paths)
            rows = np.zeros(len(self._weights)), choosing, np.ones(self._officers)
            solved = linprog(cost, covering, *rows, bounds=(0, 1))
            if not solved.success:
                break
            duals = np.clip(-solved.ineqlin.marginals * self._scale, 0, self._weights)
            value, count = -solved.fun * self._scale, sum(map(len, paths))
            self._climb(self._chosen(paths, solved.x), np.arange(self._officers))
            for prices in ((duals + best[1]) / 2, duals):  # the duals alone jump about
                tops = [self._best_paths(officer, prices, deadline) for officer in self._everyone]
                if (bound := self._bound_by(prices, tops)) < best[0]:
                    best = bound, prices, tops
                paths = [np.r_[own, top.places] for own, top in zip(paths, tops, strict=True)]
            # A bound that is only for the record need not be the least.
            close = 0.1 * (self.bound - self.best) if self._is_settled(target) else 0.0
            if (
                best[0] <= value + max(close, 1e-7 * self._total)
                or self.bound <= max(self.best + 4 * self._tie, target or 0.0)
                or sum(len(np.unique(own, axis=0)) for own in paths) == count
            ):
                break
        return best[1], best[2]

    def _combine(
        self,
        prices: Floats,
        tops: list[Paths],
        target: float | None,
        width: int,
        deadline: float | None,
    ) -> bool:
        """Search all patrols that could beat the best and `target`, if `width` allows it.

        The MIP may run until `deadline`, or not at all if that is None. Return whether to stop.
        """
        floor = max(self.best + self._tie, target or 0.0)
        slack, lists = self._bound_by(prices, tops) - floor, []
        for officer, top in enumerate(tops):
            found = self._search(officer, prices).run(width, top.bound - slack, by_subset=True)
            if not found.complete:
                return False
            if not len(found.scores):
                self.bound = min(self.bound, floor)
                return True
            lists.append(self._undominated(found))
        places, scores, masks = (np.concatenate(column) for column in zip(*lists, strict=True))
        first, unpriced = offsets([len(own[0]) for own in lists]), self._total - float(prices.sum())
        tables = weight_table(prices), weight_table(self._weights)
        rows, weight, finished = best_union(
            masks, first, scores, *tables, unpriced, floor - self._tie / 2, _UNIONS
        )
        if rows[0] >= 0:
            self._note(places[rows])
        if finished:
            self.bound = min(self.bound, weight + self._tie / 2)
        elif deadline is None:
            return False
        elif not self._is_settled(target):
            self._solve_mip([own[0] for own in lists], floor, deadline)
        return True

    def _undominated(self, found: Paths) -> tuple[Longs, Floats, np.ndarray]:
        """Drop the paths that catch only what one other does, wherever the two end."""
        kept = np.sort(np.unique(found.masks, axis=0, return_index=True)[1])
        if len(kept) <= _MOST_COMPARED:
            caught = self._caught(found.masks[kept]).astype(np.float32)
            kept = kept[(caught @ (1 - caught).T == 0).sum(axis=1) == 1]
        return found.places[kept], found.scores[kept], found.masks[kept]

    @property
    def _scale(self) -> float:
        """The weight of one unit of a program's objective, which dwarfs the solver's tolerances."""
        return self._total / 1e4

    def _program(self, paths: list[Longs]) -> tuple[Floats, object, object]:
        """Return the costs, and the rows that cover each route and choose each officer's path.

        There is a column for each path, and then one for each route, which is 1 if it is caught.
        """
        from scipy.sparse import csr_array, eye_array, hstack

        routes, counts = len(self._weights), [len(own) for own in paths]
        caught = self._caught(self._board.met(self._hits, np.concatenate(paths)))
        covering = hstack([-csr_array(caught.T).astype(np.float64), eye_array(routes)])
        owner = np.repeat(self._everyone, counts)
        entries = np.ones(len(owner)), (owner, np.arange(len(owner)))
        choosing = csr_array(entries, (self._officers, len(owner) + routes))
        return np.r_[np.zeros(len(owner)), -self._weights / self._scale], covering, choosing

    def _chosen(self, paths: list[Longs], columns: Floats) -> Longs:
        shares = np.split(columns, np.cumsum([len(own) for own in paths]))
        return np.array([own[share.argmax()] for own, share in zip(paths, shares, strict=False)])

    def _solve_mip(self, paths: list[Longs], floor: float, deadline: float) -> None:
        """Choose among `paths`, which hold every patrol that catches more than `floor`."""
        from scipy.optimize import milp

        cost, covering, choosing = self._program(paths)
        seconds = max(deadline - time.perf_counter(), 0.01)
        solved = milp(
            cost,
            integrality=np.arange(len(cost)) < sum(map(len, paths)),
            bounds=(0, 1),
            constraints=[(covering, -np.inf, 0), (choosing, 1, 1)],
            options={"mip_rel_gap": 0.0, "time_limit": seconds, "presolve": False},
        )
        if solved.x is not None:
            self._note(self._chosen(paths, solved.x))
            if solved.status in (0, 1) and np.isfinite(solved.mip_dual_bound):
                proven = -solved.mip_dual_bound * self._scale + _MIP_MARGIN * self._total
                self.bound = min(self.bound, max(proven, floor))
