"""Kuhn poker (Kuhn 1950) and Leduc poker (Southey et al. 2005), for any number of players.

Suits are never observed: chance deals ranks, weighted by the cards left.
"""

from functools import cache
from math import comb

import numpy as np

from games.arrays import Floats, Ints
from games.builtin.betting import Betting, round_endings
from games.builtin.family import PLAYERS, Family
from games.builtin.public_tree import Branch, PublicTreeBuilder
from games.errors import InputError
from games.model import Game
from games.specs import Option

Round = tuple[int, int]  # the size of a bet, and the cap on bets and raises


def rank_labels(ranks: int) -> list[str]:
    """Name the ranks from low to high, ending at the king if possible: three are J, Q, K."""
    if ranks > 13:
        return [str(rank) for rank in range(1, ranks + 1)]
    return list("23456789TJQKA" if ranks == 13 else "23456789TJQK"[-ranks:])


def _build(
    name: str, players: int, ranks: int, suits: int, rounds: tuple[Round, ...], team: str
) -> Game:
    deals, probability = np.zeros((1, 0), np.int32), np.ones(1)
    for _ in range(players):
        draw = _next_card(deals, ranks, suits).T
        deal, card = np.nonzero(draw)
        deals = np.column_stack((deals[deal], card.astype(np.int32)))
        probability = probability[deal] * draw[deal, card]
    labels = rank_labels(ranks)
    game = PublicTreeBuilder(deals, probability, labels)
    board_probabilities = _next_card(deals, ranks, suits) if len(rounds) > 1 else np.empty(0)
    board_labels = [f"/{label}" for label in labels]

    stack: list[tuple[Branch, Betting, int | None]] = [(game.root, Betting.antes(players), None)]
    while stack:
        at, betting, board = stack.pop()
        size, cap = rounds[board is not None]
        if betting.waiting:
            actions = betting.actions(cap, team)
            branches = game.decide(at, betting.waiting[0], actions)
            for branch, action in zip(branches[::-1], actions[::-1], strict=True):
                stack.append((branch, betting.after(action, size), board))
        elif len(rounds) > 1 and board is None and len(betting.playing) > 1:
            for rank, branch in reversed(
                game.reveal(at, board_probabilities, board_labels).items()
            ):
                stack.append((branch, betting.next_round(), rank))
        else:
            game.end(at, _payoffs(at.deals, betting, board, ranks))
    return game.finish(name)


def _next_card(deals: Ints, ranks: int, suits: int) -> Floats:
    """Return the probability [ranks, deals] that each rank is drawn after each deal."""
    left = np.full((ranks, len(deals)), float(suits))
    for cards in deals.T:
        left[cards, np.arange(len(deals))] -= 1
    return left / (ranks * suits - deals.shape[1])


def _payoffs(deals: Ints, betting: Betting, board: int | None, ranks: int) -> Floats:
    playing = list(betting.playing)
    strength = np.full(deals.shape, -1)
    strength[:, playing] = np.where(deals[:, playing] == board, ranks, deals[:, playing])
    wins = strength == strength.max(axis=1, keepdims=True)
    return wins * (sum(betting.stakes) / wins.sum(axis=1, keepdims=True)) - betting.stakes


def _count_deals(cards: int, ranks: int, suits: int) -> int:
    """Count the sequences of `cards` ranks in which no rank appears over `suits` times."""

    @cache
    def using_all(cards: int, distinct: int) -> int:
        if distinct == 0:
            return int(cards == 0)
        copies = range(1, min(suits, cards) + 1)
        return sum(comb(cards, n) * using_all(cards - n, distinct - 1) for n in copies)

    return sum(comb(ranks, distinct) * using_all(cards, distinct) for distinct in range(cards + 1))


def _kuhn_leaves(players: int, ranks: int, bets: int, team: str) -> int:
    if ranks < players:
        raise InputError(f"kuhn: too few cards: {players} players need ranks={players} or more")
    return _count_deals(players, ranks, 1) * round_endings(players, bets).total()


def _leduc_leaves(
    players: int, ranks: int, suits: int, bets: int, flop_bets: int, team: str
) -> int:
    if ranks * suits <= players:
        raise InputError(
            f"leduc: too few cards: {players} players and the public card need {players + 1}, "
            f"but ranks={ranks} and suits={suits} make {ranks * suits}"
        )
    first = round_endings(players, bets)
    second = sum(
        n * round_endings(left, flop_bets).total() for left, n in first.items() if left > 1
    )
    return (
        _count_deals(players, ranks, suits) * first[1]
        + _count_deals(players + 1, ranks, suits) * second
    )


def _kuhn(name: str, players: int, ranks: int, bets: int, team: str) -> Game:
    return _build(name, players, ranks, 1, ((1, bets),), team)


def _leduc(
    name: str, players: int, ranks: int, suits: int, bets: int, flop_bets: int, team: str
) -> Game:
    return _build(name, players, ranks, suits, ((2, bets), (4, flop_bets)), team)


_MAX_BETS = 1000
_BETS = Option("bets", int, 1, "cap on a round's bets and raises", minimum=0, maximum=_MAX_BETS)
_TEAM = Option(
    "team",
    str,
    "free",
    "limits on every seat but the last: passive never bets or raises; "
    "call-down only checks or calls after its first decision",
    choices=("free", "passive", "call-down"),
)

KUHN = Family(
    "kuhn",
    "Kuhn poker: one private card and one betting round",
    (
        PLAYERS,
        Option(
            "ranks",
            int,
            lambda options: options["players"] + 1,
            "number of cards (default: players + 1)",
            minimum=1,
            always_shown=True,
        ),
        _BETS,
        _TEAM,
    ),
    _kuhn_leaves,
    _kuhn,
)

LEDUC = Family(
    "leduc",
    "Leduc poker: one private card, two betting rounds and a public card between them",
    (
        PLAYERS,
        Option("ranks", int, 3, "number of ranks", minimum=1, always_shown=True),
        Option("suits", int, 3, "cards of each rank", minimum=1, maximum=1000),
        _BETS,
        Option(
            "flop_bets",
            int,
            lambda options: options["bets"],
            "cap in the second round (default: bets)",
            minimum=0,
            maximum=_MAX_BETS,
        ),
        _TEAM,
    ),
    _leduc_leaves,
    _leduc,
)
