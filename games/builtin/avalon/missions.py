"""Build both sides' sequence forms and the payoff between them, with no tree.

A *position* is a world and the missions so far. Only those from which the good can still win are
followed, since the rest pay nothing; a mission that wins in no world is thereby left out.

Both sides have optimal strategies that treat the seats alike. So each side's histories are taken up
to renumbering, and an action stands for a uniform draw from its orbit. The positions too are taken
up to renumbering, and each carries the renumberings that turn it into the two sides' histories.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from games.arrays import Floats, Ints, Longs, frozen, totals
from games.builtin.avalon import claims, decisions
from games.builtin.avalon.decisions import ACCUSE, CLAIM, FAILED, SABOTAGE, SEND, Decisions, slot
from games.builtin.avalon.symmetry import Symmetry
from games.model import Game


class Reductions(NamedTuple):
    """Which lossless reductions to make. Tests turn them off, to compare the values."""

    symmetry: bool = True
    pointless_lies: bool = True
    # With one more failure the bad side wins. One more success ends the game, and failing leaves
    # it the same guess at Merlin later. So at either score it fails every mission that it can.
    forced_failures: bool = True


class _View(NamedTuple):
    """What one side knows in each position, in its own numbering of the seats."""

    history: Longs
    sequence: Ints
    renumbering: np.ndarray  # from the position's numbering to the side's
    group: np.ndarray  # the renumberings that keep the history as it is


class _Positions(NamedTuple):
    """Positions in which the same missions have failed, each in its own numbering of the seats."""

    weight: Floats  # its orbit's probability, if both sides play their sequences
    bad: np.ndarray  # the set of bad seats
    merlin: np.ndarray  # the set of Merlin's seat, which is empty if he is not in the game
    group: np.ndarray  # the renumberings that keep the position as it is


_Arrays = TypeVar("_Arrays", _View, _Positions)


class Builder:
    """The game under construction. It starts from the positions before the first mission."""

    def __init__(
        self, players: int, roles: Sequence[str], sizes: Sequence[int], reductions: Reductions
    ) -> None:
        self._players, self._sizes, self._reductions = players, sizes, reductions
        self._needed = len(sizes) // 2 + 1
        self._symmetry = symmetry = Symmetry(players, reductions.symmetry)
        self._leaves: list[tuple[Ints, Ints, Floats, np.ndarray]] = []
        tables, deal = claims.worlds(players, roles)
        kept = deal == 0 if reductions.symmetry else deal >= 0  # all deals are in one orbit
        if reductions.pointless_lies:
            kept &= ~claims.pointless_lies(tables)
        tables, deals = tables[kept], deal[kept].max() + 1
        code = claims.codes(tables, symmetry)
        _, example, orbit = np.unique(code.max(axis=1), return_index=True, return_inverse=True)
        tables, keeping = tables[example], (code == code[:, :1])[example]

        mediator, heard, _ = self._first_view(claims.claimed(tables))
        bad_side, lies, after = self._first_view(claims.of_bad_side(tables))
        before, cards, anyhow = self._first_view(claims.dealt(tables))
        self._mediator = Decisions("Mediator", heard)
        self._bad_side = Decisions("Bad side", [*lies, *cards])
        sequence = self._bad_side.add(
            CLAIM,
            0,
            before.history + decisions.opening(np.array(len(lies))),
            before.sequence,
            bad_side.history // decisions.opening(np.array(1)),
        )
        seats, good = 1 << np.arange(players), tables[:, claims.ROLE] == claims.GOOD
        positions = _Positions(
            totals(orbit, np.full(len(orbit), 1 / deals), 0) * after / anyhow,
            (~good @ seats).astype(np.uint8),
            ((good & (tables[:, claims.CLAIM] == claims.MERLIN)) @ seats).astype(np.uint8),
            symmetry.groups(keeping),
        )
        self._start = positions, mediator, bad_side._replace(sequence=sequence)
        self._orbits = symmetry.orbits()

    @property
    def worlds(self) -> int:
        """The number of positions before the first mission."""
        return len(self._start[0].weight)

    def build(self, name: str) -> Game:
        """Follow every position to its end, and return the game."""
        self._send(*self._start, successes=0, failures=0)
        nobody = np.zeros(1, np.int32)
        self._pay(nobody, nobody, np.ones(1), 0)  # so that the payoffs' range includes a loss
        *sequences, weight, payoff = map(np.concatenate, zip(*self._leaves, strict=True))
        self._leaves.clear()
        return Game(
            name,
            (self._mediator.player(), self._bad_side.player()),
            frozen(sequences),
            frozen(weight, np.float64),
            frozen([payoff, -payoff], np.float64),
        )

    def _first_view(self, tables: Longs) -> tuple[_View, list[str], Longs]:
        """Return the view of a side that sees `tables`, and its histories in words.

        Also return how many renumberings keep each table as it is.
        """
        code = claims.codes(tables, self._symmetry)
        renumbering = code.argmax(axis=1).astype(np.int16)
        _, example, index = np.unique(-code.max(axis=1), return_index=True, return_inverse=True)
        shown = claims.renumbered(tables[example], self._symmetry, renumbering[example])
        code = claims.codes(shown, self._symmetry)
        keeping = code == code[:, :1]
        group = self._symmetry.groups(keeping)[index]
        view = _View(decisions.opening(index), np.zeros(len(index), np.int32), renumbering, group)
        return view, [*map(claims.described, shown)], keeping.sum(axis=1)[index]

    def _send(
        self, positions: _Positions, mediator: _View, bad_side: _View, successes: int, failures: int
    ) -> None:
        """Add the next mission of `positions`, and all that follows it."""
        mission, orbits = successes + failures, self._orbits
        last_chance = failures + 1 == self._needed
        forced = self._reductions.forced_failures and (last_chance or successes + 1 == self._needed)
        teams = self._sets(self._sizes[mission])
        followed = (orbits.least[:, teams] == teams)[positions.group]
        if forced and last_chance:
            followed &= positions.bad[:, None] & teams == 0
        source, column = np.nonzero(followed)
        team, positions = teams[column], _taken(positions, source)
        mediator, bad_side = _taken(mediator, source), _taken(bad_side, source)

        seats, alike = self._orbit(mediator, team)
        sequence = self._mediator.add(
            SEND, mission, mediator.history, mediator.sequence, seats, alike
        )
        mediator = self._shown(mediator, mission, team)._replace(sequence=sequence)
        bad_side = self._shown(bad_side, mission, team)
        positions = positions._replace(
            weight=positions.weight * orbits.size[positions.group, team] / alike,
            group=orbits.stabiliser[positions.group, team],
        )
        infiltrated = positions.bad & team > 0
        passing, failing = bad_side.sequence.copy(), bad_side.sequence.copy()
        if not forced:
            history, parent = (np.tile(own[infiltrated], 2) for own in bad_side[:2])
            choice = np.repeat(np.array([0, 1], np.int16), len(history) // 2)
            both = self._bad_side.add(SABOTAGE, mission, history, parent, choice)
            passing[infiltrated], failing[infiltrated] = np.split(both, 2)

        passed = ~infiltrated if forced else slice(None)
        views = _taken(mediator, passed), _taken(bad_side._replace(sequence=passing), passed)
        if successes + 1 == self._needed:
            self._accuse(_taken(positions, passed), *views, mission)
        else:
            self._send(_taken(positions, passed), *views, successes + 1, failures)
        if not last_chance:
            mediator, bad_side = (
                _taken(view._replace(history=view.history + slot(mission, FAILED)), infiltrated)
                for view in (mediator, bad_side._replace(sequence=failing))
            )
            self._send(_taken(positions, infiltrated), mediator, bad_side, successes, failures + 1)

    def _accuse(
        self, positions: _Positions, mediator: _View, bad_side: _View, mission: int
    ) -> None:
        """Pay the good for their last success, and take that back if Merlin is then named.

        Merlin may sit in any good seat, so the positions between them name every one.
        """
        self._pay(mediator.sequence, bad_side.sequence, positions.weight, 1)
        if positions.merlin.any():
            seat, alike = self._orbit(bad_side, positions.merlin)
            named = self._bad_side.add(
                ACCUSE, mission, bad_side.history, bad_side.sequence, seat, alike
            )
            self._pay(mediator.sequence, named, positions.weight / alike, -1)

    def _pay(self, mediator: Ints, bad_side: Ints, weight: Floats, payoff: int) -> None:
        self._leaves.append((mediator, bad_side, weight, np.full(len(weight), payoff, np.int8)))

    def _sets(self, size: int) -> np.ndarray:
        return np.array([s for s in range(2**self._players) if s.bit_count() == size], np.uint8)

    def _orbit(self, view: _View, seats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the representative of each set of `seats` for a side, and its orbit's size."""
        at = view.group, self._symmetry.image[view.renumbering, seats]
        return self._orbits.least[at], self._orbits.size[at]

    def _shown(self, view: _View, mission: int, team: np.ndarray) -> _View:
        """Return `view` once its side has seen `team` sent on the `mission`."""
        at = view.group, self._symmetry.image[view.renumbering, team]
        return _View(
            view.history + slot(mission, self._orbits.least[at]),
            view.sequence,
            self._symmetry.after[self._orbits.renumbering[at], view.renumbering],
            self._orbits.stabiliser[at],
        )


def _taken(arrays: _Arrays, index: np.ndarray | slice) -> _Arrays:
    columns: list[Any] = [own[index] for own in arrays]
    return type(arrays)(*columns)
