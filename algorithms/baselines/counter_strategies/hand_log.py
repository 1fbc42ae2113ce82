"""CSV logs of played hands, which can still be read after a spreadsheet has re-saved them."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from algorithms.baselines.counter_strategies.poker import BOARD, Hand, History, Poker
from games.errors import InputError, unknown
from games.formats.spreadsheet import read_rows

COLUMNS = ("seat", "card", "round1", "board", "round2", "opponent_card")

_OPTIONAL = ("board", "round2")  # Kuhn poker has neither
_BLANKS = {"", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}


def log_lines(hands: Iterable[Hand]) -> Iterator[str]:
    """Yield the lines of a log: the header, and then one for each hand."""
    yield _line(COLUMNS)
    yield from map(cache(lambda hand: _line(_cells(hand))), hands)


def read_log(path: str | Path, poker: Poker) -> Counter[Hand]:
    """Count how often each hand was played. An impossible row is refused with its line number."""
    parse = cache(_Parser(poker).hand)
    hands: Counter[Hand] = Counter()
    for line, cells in read_rows(path, COLUMNS, _OPTIONAL):
        try:
            hands[parse(cells)] += 1
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    if not hands:
        raise InputError(f"{path} has no hands")
    return hands


def _line(cells: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def _cells(hand: Hand) -> tuple[str, ...]:
    first, _, rest = " ".join(hand.history).partition(f" {BOARD}")
    board, _, second = rest.partition(" ")
    return str(hand.seat), hand.card, first, board, second, hand.opponent_card or ""


def _normalized(cell: str) -> str:
    """Remove the case, padding, text marks and decimals that spreadsheets add to a cell."""
    text = unicodedata.normalize("NFKC", cell).strip(" \t\n\u200b\ufeff='\"").lower()
    try:
        return "" if text in _BLANKS else f"{float(text.replace(',', '.')):.12g}"
    except ValueError:
        return text


class _Parser:
    """Turns the cells of a row into a `Hand`, and checks that the game allows it."""

    def __init__(self, poker: Poker) -> None:
        self._game = poker.game.name
        self._cards = {card.lower(): card for card in poker.cards}
        if "t" in self._cards:
            self._cards["10"] = "T"
        self._possible = {leaf.seen_from(seat) for leaf in poker.leaves for seat in (1, 2)}
        self._next: dict[History, dict[str, None]] = {}
        for node in poker.nodes:
            self._next.setdefault(node.history, {})
            if node.history:
                self._next[node.history[:-1]][node.history[-1]] = None

    def hand(self, cells: tuple[str | None, ...]) -> Hand:
        seat, card, first, board, second, shown = (_normalized(cell or "") for cell in cells)
        if seat not in ("1", "2"):
            raise InputError(f"seat must be 1 or 2, not {cells[0]!r}")
        public = [BOARD + self._card("board card", board)] if board else []
        history = (*re.findall(r"\w+", first), *public, *re.findall(r"\w+", second))
        self._check(history, [name for name, c in zip(COLUMNS, cells, strict=True) if c is None])
        other = self._card("opponent_card", shown) if shown else None
        if history[-1] == "fold":
            other = None  # cards that are shown by choice would bias the model
        elif other is None:
            raise InputError("the hand ends in a showdown, so opponent_card is needed")
        hand = Hand(int(seat), self._card("card", card), history, other)
        if hand not in self._possible:
            raise InputError(f"the deck of {self._game} does not have these cards")
        return hand

    def _card(self, column: str, text: str) -> str:
        if text not in self._cards:
            raise unknown(column, text.upper(), dict.fromkeys(self._cards.values()))
        return self._cards[text]

    def _check(self, history: History, absent: list[str]) -> None:
        for length in range(len(history) + 1):
            allowed, move = self._next[history[:length]], history[length : length + 1]
            if move[0] not in allowed if move else allowed:
                is_board = any(option.startswith(BOARD) for option in allowed)
                follows_board = length > 0 and history[length - 1].startswith(BOARD)
                column = "board" if is_board else "round2" if follows_board else None
                if column in absent:
                    raise InputError(f"the log has no {column} column, which this hand needs")
                expected = "a board card" if is_board else " or ".join(allowed) or "nothing"
                place = f"after {' '.join(history[:length])!r}" if length else "first"
                found = repr(move[0]) if move else "the end of the hand"
                raise InputError(f"in {self._game}, {expected} comes {place}, not {found}")
