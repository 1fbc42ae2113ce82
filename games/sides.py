"""Notice when the payoffs show other sides than those that were chosen.

Payoffs *show sides* if the seats fall into two camps, and payoffs rise and fall together within a
camp and oppositely between them. Poker's do not, since each seat there plays for itself.
"""

import logging
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from games.ancestors import deals
from games.array_game import ArrayGame
from games.arrays import Floats, totals
from games.errors import InputError
from games.model import CHANCE, LEAF, Game
from games.zero_sum import check_zero_sum

_TOLERANCE = 1e-6  # of a seat's range of payoffs
_SAMPLE = 1_000  # leaves, which settle it for nearly every game

_warned: WeakKeyDictionary[Game, set[tuple[int, ...]]] = WeakKeyDictionary()


def check_sides(game: Game, team: Sequence[int]) -> None:
    """Raise `InputError` unless `team` and the rest are opposed; warn once if other sides fit.

    `team` counts players from 0. The error and the warning both name what would fit.
    """
    try:
        check_zero_sum(game, team)
    except InputError as error:
        raise InputError(f"{error}\n{_advice(game, team)}".rstrip()) from None
    if tuple(team) not in (seen := _warned.setdefault(game, set())):
        seen.add(tuple(team))
        if advice := _advice(game, team):
            logging.getLogger(__name__).warning("%s: %s", game.name, advice)


def _advice(game: Game, team: Sequence[int]) -> str:
    if game.seats < 3 or (isinstance(game, ArrayGame) and game.is_total):
        return ""
    payoffs = game.payoffs[: game.seats]
    sample = payoffs[:, :: 1 + game.leaves // _SAMPLE]
    chosen = np.where(np.isin(np.arange(game.seats), team), 1, -1)
    if (camps := _camps(sample)) is None:
        if _two_payoffs(sample) and _sides_change_with_the_deal(game, payoffs):
            return (
                "The payoffs show sides that change with the deal, so this value is only that of "
                "fixed seats. For hidden roles, write the game in Python with a bad_seats() method"
            )
    elif (
        _differ(camps, chosen) and (camps := _camps(payoffs)) is not None and _differ(camps, chosen)
    ):
        # The smaller camp opposes, or else the one with the last seat.
        team_seats, others = sorted(
            ((1 + np.flatnonzero(camps == sign)).tolist() for sign in (1, -1)),
            key=lambda seats: (-len(seats), seats[-1]),
        )
        ours, theirs = (",".join(map(str, seats)) for seats in (team_seats, others))
        return (
            f"The payoffs show other sides than those chosen: seats {ours} against {theirs}. "
            f"Did you mean --opponent {theirs}?"
        )
    return ""


def _camps(payoffs: Floats) -> np.ndarray | None:
    """Return each seat's camp as 1 or -1, or 0 if its payoff is constant. None means no camps."""
    change = payoffs - payoffs[:, :1]
    size = np.abs(change).max(axis=1)
    lead = change[size.argmax()]
    if not size.any():
        return np.zeros(len(size))
    slope = change[:, np.abs(lead).argmax()] / lead[np.abs(lead).argmax()]
    errors = np.array([np.abs(own - s * lead).max() for own, s in zip(change, slope, strict=True)])
    return np.sign(slope) if (errors <= _TOLERANCE * size).all() else None


def _differ(camps: np.ndarray, chosen: np.ndarray) -> bool:
    """Say whether there are two camps, and the `chosen` sides split either of them."""
    return {1, -1} <= set(camps) and {1, -1} <= set(camps * chosen)


def _two_payoffs(payoffs: Floats) -> bool:
    """Say whether every seat gets one of just two payoffs at each leaf."""
    return bool(((payoffs == payoffs.min(axis=0)) | (payoffs == payoffs.max(axis=0))).all())


def _sides_change_with_the_deal(game: Game, payoffs: Floats) -> bool:
    """Say whether each deal makes two sides with a payoff each, and not always the same two.

    Some deal must let either side come out ahead, or it would merely have picked a winner.
    """
    if game.tree is None or game.tree.actor[0] != CHANCE or not _two_payoffs(payoffs):
        return False
    deal = deals(game.tree)[game.tree.actor == LEAF]
    apart = payoffs != payoffs[0]  # [seats, leaves]: on the other side from seat 1
    decided = apart.any(axis=0)
    apart, deal = apart[:, decided], deal[decided]
    side = np.zeros((len(payoffs), deal.max(initial=0) + 1), np.bool_)
    side[:, deal] = apart
    ahead = (payoffs[0] == payoffs.max(axis=0))[decided]
    contested = (totals(deal, 1.0 * ahead, 0) * totals(deal, 1.0 * ~ahead, 0)).any()
    return bool(contested and (side[:, deal] == apart).all() and (apart != apart[:, :1]).any())
