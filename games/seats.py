"""Parse and check the seats that oppose the team."""

from collections.abc import Sequence
from numbers import Integral

from games.arrays import from_numpy
from games.errors import InputError

Seats = int | str | Sequence[int] | None


def opponent_seats(opponent: Seats, players: int) -> tuple[int, ...]:
    """Return the opposing seats, counted from 1 and sorted. The default is the last seat."""
    if players < 2:
        raise InputError("the game has only one player, so there is nobody to oppose")
    if opponent is None:
        return (players,)
    given: Sequence[object]
    opponent = from_numpy(opponent)
    if isinstance(opponent, str):
        given = [int(s) if s.strip().isdecimal() else s for s in opponent.split(",")]
    else:
        given = opponent if isinstance(opponent, Sequence) else [opponent]
    seats = [int(s) for s in given if isinstance(s, Integral) and not isinstance(s, bool)]
    if not seats or len(seats) < len(given):
        raise InputError(f"the opponent must be seat numbers such as 3 or 3,4, not {opponent!r}")
    for seat in seats:
        if not 1 <= seat <= players:
            raise InputError(f"opponent seat {seat} is out of range: the seats are 1 to {players}")
        if seats.count(seat) > 1:
            raise InputError(f"opponent seat {seat} is given twice")
    if len(seats) == players:
        raise InputError("every seat is the opponent, so nobody is left for the team")
    return tuple(sorted(seats))
