"""The rules of `network`, as oracles. A plan is a path: the names of its places, from the start.

In each step everyone stays or moves along one street. The fugitive is caught on sharing a place
with an officer after a step, even at an exit, and otherwise wins the value of the first exit that
it reaches. Its path ends there.
"""

import hashlib
import json
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from games.arrays import Floats, Longs
from games.builtin.network.board import Board, unpacked
from games.formats.street_map import StreetMap
from games.oracles.protocol import Query

Path = tuple[str, ...]


class Network:
    """The `Oracles` of police at `starts` against a `fugitive`, with a value for each exit."""

    _users_part = None

    def __init__(
        self,
        streets: StreetMap,
        steps: int,
        starts: Sequence[int],
        fugitive: int,
        exits: Mapping[int, float],
    ) -> None:
        self.streets, self.steps, self.seats = streets, steps, (len(starts), 1)
        self.starts = [streets.places[place] for place in (*starts, fugitive)]
        self.exits = {streets.places[place]: value for place, value in exits.items()}
        self._board = board = Board(streets, steps, [*starts, fugitive])
        self._names = [streets.places[place] for place in board.original.tolist()]
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._worth = np.array([self.exits.get(name, np.nan) for name in self._names])
        first, to = (each.tolist() for each in board.onward)
        self._onward = {
            name: sorted(self._names[place] for place in to[low:high])
            for name, (low, high) in zip(self._names, pairwise(first), strict=True)
        }
        streets_count = len({frozenset(move) for move in streets.moves})
        self.sizes = {"places": len(streets.places), "streets": streets_count, "exits": len(exits)}
        facts = json.dumps([steps, self.starts, self.exits, self._onward], sort_keys=True)
        self.fingerprint = hashlib.sha256(facts.encode()).hexdigest()

    def first_plans(self) -> tuple[Any, Path]:
        """Return the plans in which everyone stays put."""
        *patrol, route = ((start,) * (self.steps + 1) for start in self.starts)
        return tuple(patrol) if len(patrol) > 1 else patrol[0], route

    def is_plan(self, seat: int, plan: Any) -> bool:
        """Say whether `plan` is a path of `seat` that follows the streets to its proper end."""
        if not isinstance(plan, tuple) or plan[:1] != (self.starts[seat - 1],):
            return False
        if not all(to in self._onward[at] for at, to in pairwise(plan[: self.steps + 1])):
            return False
        ended = [self._is_over(seat, plan[:length]) for length in range(1, len(plan) + 1)]
        return ended[-1] and not any(ended[:-1])

    def all_plans(self, seat: int) -> Iterator[Path]:
        """Yield every path of `seat`. Their number grows exponentially with the steps."""
        stack: list[Path] = [(self.starts[seat - 1],)]
        while stack:
            if self._is_over(seat, path := stack.pop()):
                yield path
            else:
                stack += [(*path, place) for place in self._onward[path[-1]]]

    def payoffs(self, team: Sequence[Any], opponent: Sequence[Path]) -> Floats:
        """Return minus the value of the route's exit, or 0 where the patrol catches it."""
        hits = self._board.hits(self._numbered(opponent)[:, None])
        met = np.bitwise_or.reduce(self._board.met(hits, self._patrols(team)), axis=1)
        return np.where(unpacked(met, len(opponent)), 0.0, -self._values(opponent))

    def team_replies(self, query: Query) -> tuple[list[Any], float | None]:
        """Return good patrols and, if the query is exact, a bound on the best."""
        from games.builtin.network.police import Police

        deadline = time.perf_counter() + query.seconds
        weights = query.probabilities * self._values(query.plans)
        at_stake, known = float(weights.sum()), query.known or self.first_plans()[:1]
        if not at_stake:
            return list(known[:1]), 0.0
        police = Police(self._board, self._numbered(query.plans)[weights > 0], weights[weights > 0])
        police.search_locally(self._patrols(known), np.random.default_rng(query.seed))
        if query.exact:
            police.prove(None if query.target is None else query.target + at_stake, deadline)
        best = sorted(police.found, key=police.found.__getitem__, reverse=True)
        patrols = [tuple(map(self._named, patrol)) for patrol in best]
        plans = [patrol if len(patrol) > 1 else patrol[0] for patrol in patrols]
        return plans, police.bound - at_stake if query.exact else None

    def opponent_replies(self, query: Query) -> tuple[list[Path], float]:
        """Return good routes and a bound on the best, which an exact query makes tight."""
        from games.builtin.network.fugitive import best_routes

        deadline = time.perf_counter() + query.seconds if query.exact else None
        patrols, probabilities = self._patrols(query.plans), np.array(query.probabilities)
        routes, gain = best_routes(self._board, self._worth, patrols, probabilities, deadline)
        return [self._named(route) for route in routes.tolist()], -gain

    def draw(
        self, team: Sequence[tuple[float, Any]], opponent: Sequence[tuple[float, Path]]
    ) -> str:
        """Return the map as SVG, with each officer's patrols and the escape routes."""
        from games.builtin.network.drawing import draw

        patrols = [(share, plan if self.seats[0] > 1 else (plan,)) for share, plan in team]
        officers = [
            [(share, plan[seat]) for share, plan in patrols] for seat in range(self.seats[0])
        ]
        return draw(self.streets, self._names, self.starts, self.exits, [*officers, opponent])

    def _is_over(self, seat: int, path: Path) -> bool:
        return len(path) > self.steps or (seat == len(self.starts) and path[-1] in self.exits)

    def _values(self, routes: Sequence[Path]) -> Floats:
        return np.array([self.exits.get(route[-1], 0.0) for route in routes])

    def _numbered(self, paths: Sequence[Path]) -> Longs:
        """Return the places [paths, times], with -1 after a path's end."""
        number, times = self._numbers.__getitem__, self.steps + 1
        return np.array([[*map(number, path), *[-1] * (times - len(path))] for path in paths])

    def _patrols(self, plans: Sequence[Any]) -> Longs:
        paths = plans if self.seats[0] == 1 else [path for plan in plans for path in plan]
        return self._numbered(paths).reshape(len(plans), self.seats[0], -1)

    def _named(self, places: Sequence[int]) -> Path:
        return tuple(self._names[place] for place in places if place >= 0)
