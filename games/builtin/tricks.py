"""A bridge endgame: two defenders against a declarer, who also plays dummy's open hand.

A card is numbered `13 * suit + rank`, with trumps as suit 0, and a hand is a mask of those bits.
The four hands are in the order of play: West, dummy, East, declarer.
"""

import random
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from math import comb, factorial
from typing import Any

import numpy as np

from games.arrays import Ints, Longs, distinct_columns
from games.building.sequence_form import Infosets, from_tree
from games.builtin.family import Family
from games.errors import InputError
from games.kernel import kernel
from games.model import CHANCE, LEAF, Game, Tree
from games.specs import Option

_CARDS = [suit + rank for suit in "SHDC" for rank in "23456789TJQKA"]
_PLAYERS = ("West", "East", "Declarer")
_PLAYED_BY = np.array([0, 2, 1, 2])  # the player of each hand
_OWN_HAND = np.array([0, 2, 3])  # and each player's hidden one


@kernel
def _enumerate_plays(
    deals: Longs, length: int, limit: int, nodes: Ints, legal: Longs
) -> tuple[int, int]:
    """Enumerate depth first the first `length` cards of every legal play of each deal.

    `deals` [deals, 4] holds each hand as a bit mask. Unless they are empty, the kernel fills
    `legal` [nodes] with the mask of cards that may be played next, and `nodes` [7, nodes] with each
    node's parent, action, deal, number of cards played, last card, next hand, and defenders'
    tricks. Throughout, `held` is the deal less the cards on the path to the current node.

    Returns:
        The number of nodes, with the root, and of plays. It stops once the plays pass `limit`.
    """
    node, tried = np.zeros(length + 1, np.int64), np.zeros(length + 1, np.int64)  # by depth
    hand, won = np.zeros(length + 1, np.int64), np.zeros(length + 1, np.int64)
    untried, card = np.zeros(length + 1, np.int64), np.zeros(length + 1, np.int64)
    count, plays = 1, 0
    for deal in range(len(deals)):
        held, depth = deals[deal].copy(), 0
        while plays <= limit:
            allowed = held[hand[depth]]
            if depth % 4:
                suit = 0x1FFF << card[depth - depth % 4] // 13 * 13
                allowed = allowed & suit or allowed
            if len(legal):
                row, legal[count] = nodes[:, count], allowed
                row[0] = node[depth - 1] if depth else 0
                row[1] = tried[depth - 1] - 1 if depth else deal
                row[2], row[3], row[4] = deal, depth, card[depth - 1]
                row[5], row[6] = hand[depth], won[depth]
            node[depth], tried[depth], untried[depth] = count, 0, allowed * (depth < length)
            count, plays = count + 1, plays + (depth == length)
            while depth > 0 and untried[depth] == 0:
                depth -= 1
                held[hand[depth]] |= 1 << card[depth]
            if untried[depth] == 0:
                break
            lowest = untried[depth] & -untried[depth]
            card[depth] = (np.float64(lowest).view(np.int64) >> 52) - 1023  # its exponent
            untried[depth] ^= lowest
            held[hand[depth]] ^= lowest
            tried[depth] += 1
            depth += 1
            hand[depth], won[depth] = (hand[depth - 1] + 1) % 4, won[depth - 1]
            if depth % 4 == 0:
                hand[depth] = hand[_winning_card(card, depth - 4)]
                won[depth] += hand[depth] % 2 == 0
    return count, plays


@kernel
def _winning_card(card: Longs, lead: int) -> int:
    """Return the index in `card` [cards played] that wins the trick led at index `lead`."""
    best = lead
    for later in range(lead + 1, lead + 4):
        same_suit = card[later] // 13 == card[best] // 13
        if card[later] > card[best] if same_suit else card[later] < 13:
            best = later
    return best


def _count(deals: Longs, length: int, limit: int = 2**62) -> tuple[int, int]:
    return _enumerate_plays(
        deals, length, min(limit, 2**62), np.empty((7, 0), np.int32), np.empty(0, "i8")
    )


def _build(name: str, ranks: int, dummy: str, deals: int, seed: int) -> Game:
    hands = _deals(ranks, dummy, deals, seed)
    count, leaves = _count(hands, 4 * ranks)
    nodes, legal = np.zeros((7, count), np.int32), np.zeros(count, np.int64)
    _enumerate_plays(hands, 4 * ranks, leaves, nodes, legal)
    parent, action, deal, depth, card, hand, won = nodes
    actor = np.where(depth == 4 * ranks, LEAF, _PLAYED_BY[hand])
    parent[0], depth[0], actor[0] = -1, -1, CHANCE

    holdings, holding = np.unique(hands[:, _OWN_HAND].ravel(), return_inverse=True)
    holding_labels = np.array(["-".join(_names(mask)) for mask in holdings.tolist()], object)
    infoset, history = np.full(count, -1, np.int32), np.zeros(count, np.int32)
    history_labels = np.array([""], object)
    labels: list[list[str]] = [[] for _ in _PLAYERS]
    choices: list[list[Longs]] = [[] for _ in _PLAYERS]
    for played in range(4 * ranks):
        level = np.flatnonzero(depth == played)
        if played:
            (before, last), history[level] = distinct_columns([history[parent[level]], card[level]])
            mark = " /" if played % 4 == 1 else " "
            history_labels = history_labels[before] + (mark + np.array(_CARDS, object))[last]
        for player, known in enumerate(labels):
            own = level[actor[level] == player]
            (public, private), index = distinct_columns(
                [history[own], holding[len(_PLAYERS) * deal[own] + player]]
            )
            infoset[own] = index + len(known)
            known += (holding_labels[private] + history_labels[public]).tolist()
            choices[player].append(np.empty(len(public), np.int64))
            choices[player][-1][index] = legal[own]

    tree = Tree(parent.copy(), action.copy(), np.where(depth, 1, 1 / len(hands)), actor, infoset)
    payoffs = np.outer([0.5, 0.5, -1], 2 * won[actor == LEAF] - ranks) + 0.0
    return from_tree(name, tree, payoffs, [*map(Infosets, _PLAYERS, labels, map(_moves, choices))])


def _moves(choices: list[Longs]) -> list[Sequence[str]]:
    masks, index = np.unique(np.concatenate(choices), return_inverse=True)
    return np.fromiter(map(_names, masks.tolist()), object)[index].tolist()


def _leaves(limit: int, ranks: int, dummy: str, deals: int, seed: int) -> int | None:
    """Count the leaves, or return None past `limit`. The last trick is forced, so is skipped."""
    _check(ranks, dummy, deals, seed)
    if (deals or _all_deals(ranks)) * factorial(ranks) > limit:  # any card may be led
        return None
    leaves = _count(_deals(ranks, dummy, deals, seed), 4 * (ranks - 1), limit)[1]
    return leaves if leaves <= limit else None


def _check(ranks: int, dummy: str, deals: int, seed: int) -> None:
    cards = _cards(dummy)
    for card in cards:
        if card % 13 >= ranks:
            raise InputError(
                f"tricks: dummy holds {_CARDS[card]}, but with ranks={ranks} "
                f"the highest card of a suit is {_CARDS[ranks - 1][1]}"
            )
    if len(cards) != ranks:
        raise InputError(f"tricks: with ranks={ranks} dummy holds {ranks} cards, not {len(cards)}")
    if deals > _all_deals(ranks):
        raise InputError(f"tricks: deals={deals}, but ranks={ranks} has {_all_deals(ranks):,}")
    if seed and not deals:
        raise InputError("tricks: seed picks a sample of the deals, so it needs deals too")


def _all_deals(ranks: int) -> int:
    return comb(3 * ranks, ranks) * comb(2 * ranks, ranks)


def _deals(ranks: int, dummy: str, sample: int, seed: int) -> Longs:
    """Return the hands [deals, 4] of every deal, or of `sample` different random deals."""
    shown = _mask(_cards(dummy))
    rest = [1 << card for card in range(52) if card % 13 < ranks and not shown >> card & 1]
    defenders: set[tuple[int, int]] = set()
    rng = random.Random(seed)
    while len(defenders) < sample:
        # Of Python's random methods, only `random` gives the same numbers in every version.
        pack = sorted(rest, key=lambda _: rng.random())
        defenders.add((sum(pack[:ranks]), sum(pack[ranks : 2 * ranks])))
    for west in () if sample else map(sum, combinations(rest, ranks)):
        others = [bit for bit in rest if not bit & west]
        defenders.update((west, sum(east)) for east in combinations(others, ranks))
    hidden = sum(rest)
    return np.array([(w, shown, e, hidden - w - e) for w, e in sorted(defenders)], np.int64)


def _cards(text: str) -> list[int]:
    names = [part.strip() for part in text.upper().replace("10", "T").split("-")]
    if not set(names) <= set(_CARDS) or len(set(names)) < len(names):
        raise ValueError("different cards, each a suit (S, H, D or C) and a rank, such as S2-H2-H3")
    return [_CARDS.index(name) for name in names]


def _mask(cards: Iterable[int]) -> int:
    return sum(1 << card for card in cards)


def _names(mask: int) -> tuple[str, ...]:
    return tuple(name for card, name in enumerate(_CARDS) if mask >> card & 1)


def _default_dummy(options: Mapping[str, Any]) -> str:
    return "-".join(["S2", *_CARDS[13 : 12 + options["ranks"]]])


TRICKS = Family(
    "tricks",
    "A bridge endgame: two defenders against the declarer and dummy, with spades as trumps",
    (
        Option("ranks", int, 3, "cards of each suit", minimum=1, maximum=13, always_shown=True),
        Option(
            "dummy",
            str,
            _default_dummy,
            "dummy's cards (default: the lowest spade, and the lowest hearts)",
            normalise=lambda text: "-".join(_names(_mask(_cards(text)))),
        ),
        Option("deals", int, 0, "keep a sample of this many; 0 is all", minimum=0, maximum=100_000),
        Option("seed", int, 0, "picks the sample", minimum=0),
    ),
    _leaves,
    _build,
    players=lambda options: len(_PLAYERS),
    counts_to_limit=True,
)
