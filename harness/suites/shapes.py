"""Seeded random games of many shapes, for the `shapes` suite."""

import zlib
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Table:
    """Chance gives each seat a type. Then the seats move in turn, and the payoffs are random."""

    types: tuple[int, ...]
    moves: tuple[int, ...]
    rounds: int
    seen: float
    seed: int
    history: tuple[int, ...] = ()

    def seat(self) -> int | str | None:
        """Return who moves: chance for the deal, then the seats in turn."""
        turn, seat = divmod(len(self.history), len(self.types))
        return "chance" if turn == 0 else None if turn > self.rounds else seat + 1

    def actions(self) -> dict[int, float] | list[int]:
        """Return the types with their chances, or the moves."""
        turn, seat = divmod(len(self.history), len(self.types))
        if turn == 0:
            return dict.fromkeys(range(self.types[seat]), 1 / self.types[seat])
        return list(range(self.moves[seat]))

    def after(self, action: int) -> "Table":
        """Return the state after `action`."""
        return replace(self, history=(*self.history, action))

    def infoset(self) -> str:
        """Return the seat's own type and moves, and the others' moves that it sees."""
        seats = len(self.types)
        seat = len(self.history) % seats
        return " ".join(
            str(move)
            if at % seats == seat or (at >= seats and self._draw(at, seat) < self.seen)
            else "?"
            for at, move in enumerate(self.history)
        )

    def payoffs(self) -> list[float]:
        """Half comes from the moves alone, so that the types do not average everything out."""
        seats = len(self.types)
        drawn = [
            self._draw(seat, *self.history) + self._draw(seat, *self.history[seats:])
            for seat in range(seats)
        ]
        return [4 * (own - sum(drawn) / seats) for own in drawn]

    def _draw(self, *key: int) -> float:
        """A number from 0 to 1 that depends only on the seed and the `key`."""
        code = zlib.crc32(repr((self.seed, key)).encode())
        return (code * code // 1024 + code) % 1_000_003 / 1_000_003


def game(
    types: str = "2-2-2", moves: str = "2-2-2", rounds: int = 2, seen: float = 0.5, seed: int = 0
) -> Table:
    """`types` and `moves` have a number for each seat. A turn is seen with the chance `seen`."""
    counts = (tuple(map(int, str(each).split("-"))) for each in (types, moves))
    return Table(next(counts), next(counts), rounds, seen, seed)
