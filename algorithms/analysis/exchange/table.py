"""Strategies as CSV tables, with a row for each action of each plan.

A table can still be read after a spreadsheet has re-saved it.
"""

import csv
import io
import logging
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from algorithms.model.seated import unseated
from algorithms.model.strategy import Strategy
from algorithms.solutions.labelled import Labelled, as_lottery, from_labels
from algorithms.solutions.strategies import checked_strategy
from games.errors import InputError, unknown
from games.formats.spreadsheet import read_rows
from games.members import unsplit
from games.model import Game
from games.text import write_text

COLUMNS = ("plan", "weight", "seat", "infoset", "action", "probability")

_FORMULA = re.compile(r"[=+\-@'\s]")  # a spreadsheet would run such a cell, or eat its start
_DECIMAL = re.compile(r"\+?(?=\.?\d)\d*\.?(\d*)(?:e([+-]?\d{1,3}))?")
_SINGLE = 1e-6  # the error of a probability from single precision, however many digits it shows
_COARSEST = 0.005  # the most that rounding is taken to explain: two decimals' worth
_PADDING = " \t\n\u200b\ufeff"


def save_table(strategy: Strategy | Labelled, game: Game, path: str | Path) -> None:
    """Write a strategy as a CSV table, leaving out actions that are never played.

    Args:
        strategy: A `Strategy`, or the same in the game's labels.
        game: The game that it is for.
        path: The file to write.

    Raises:
        InputError: If the strategy is invalid, or the file cannot be written.
    """
    write_text(path, _lines(game, checked_strategy(game, strategy)))


def load_table(path: str | Path, game: Game) -> Strategy:
    """Read a strategy from a CSV table.

    Args:
        path: A table with the columns that `save_table` writes. `plan` and `weight` are optional.
        game: The game that the strategy is for.

    Returns:
        The strategy of the seats that the table names.

    Raises:
        InputError: If the table is not a complete strategy. The message names any faulty line.
    """
    reader = _Reader(unsplit(game))
    for line, cells in read_rows(path, COLUMNS, optional=("plan", "weight")):
        try:
            reader.add(line, *cells)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    try:
        return unseated(game, reader.strategy(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def rows(game: Game, strategy: Strategy) -> Iterator[tuple[int, float, int, str, str, float]]:
    """The cells of `COLUMNS`, with the plans numbered from 1."""
    for number, entry in enumerate(as_lottery(game, strategy), 1):
        for seat, plan in entry["plans"].items():
            for infoset, choice in plan.items():
                for action, share in ({choice: 1.0} if isinstance(choice, str) else choice).items():
                    if share > 0:
                        yield number, entry["probability"], int(seat), infoset, action, share


def _lines(game: Game, strategy: Strategy) -> Iterator[str]:
    @cache
    def cell(label: str) -> str:
        text = io.StringIO()
        csv.writer(text).writerow(["'" + label if _FORMULA.match(label) else label])
        return text.getvalue()[:-2]

    yield ",".join(COLUMNS) + "\n"
    for plan, weight, seat, infoset, action, share in rows(game, strategy):
        yield f"{plan},{weight!r},{seat},{cell(infoset)},{cell(action)},{share!r}\n"


class _Number(NamedTuple):
    value: float
    error: float  # that rounding to the digits shown may have caused


@dataclass
class _Plan:
    line: int
    weight: _Number | None = None
    # For each player and information set, its first line, and each action's probability.
    choices: dict[tuple[int, int], tuple[int, dict[int, _Number]]] = field(default_factory=dict)


class _Reader:
    def __init__(self, game: Game) -> None:
        self._game = game
        self._plans: dict[str, _Plan] = {}
        self._above = ["1", "", ""]  # an empty plan, seat or information set is the one above
        self._labels = cache(_Labels)
        self._infosets = [_Labels(player.infoset_labels) for player in game.players]

    def add(self, line: int, *cells: str | None) -> None:
        name, weight, seat, infoset, action, share = (cell or "" for cell in cells)
        given = zip((name, seat, infoset), self._above, strict=True)
        self._above = name, seat, infoset = [c if c.strip(_PADDING) else up for c, up in given]
        player = self._player(seat)
        number = self._infosets[player].find(infoset, f"information set of seat {player + 1}")
        actions = self._labels(tuple(self._game.players[player].action_labels[number]))
        choice = actions.find(action, f"action for {self._where(player, number)}:")
        plan = self._plans.get(_normalized(name)) or self._plans.setdefault(
            _normalized(name), _Plan(line)
        )
        if weight.strip(_PADDING):
            read = _number(weight, "weight")
            plan.weight = plan.weight or read
            if abs(read.value - plan.weight.value) > 1e-9:
                raise InputError(f"plan {name} had the weight {plan.weight.value:g}, not {weight}")
        shares = plan.choices.setdefault((player, number), (line, {}))[1]
        read = _number(share, "probability")
        if shares.setdefault(choice, read).value != read.value:
            raise InputError(f"{action!r} already has a probability at {infoset!r} in this plan")

    def strategy(self, path: str | Path) -> Strategy:
        if not self._plans:
            raise InputError("the table has no rows")
        players = sorted({player for plan in self._plans.values() for player, _ in plan.choices})
        weights, plans = self._weights(path), []
        for name, plan in self._plans.items():
            try:
                entry = from_labels(self._game, self._labelled(plan, players))
            except InputError as error:
                raise InputError(f"in plan {name}, {error}") from None
            plans.append(tuple(own[0] for own in entry.plans))
        return Strategy.lottery(players, weights, plans)

    def _weights(self, path: str | Path) -> list[float]:
        weights = []
        for name, plan in self._plans.items():
            if plan.weight is None and len(self._plans) > 1:
                raise InputError(f"plan {name}, from line {plan.line}, has no weight")
            weights.append(plan.weight or _Number(1.0, 0.0))
        if not (total := math.fsum(weight.value for weight in weights)):
            raise InputError("every plan has the weight 0")
        if not _add_up(weights):
            logging.getLogger(__name__).warning(
                "%s: the plans' weights add up to %.10g, so they are scaled to 1", path, total
            )
        return [weight.value for weight in weights]

    def _labelled(self, plan: _Plan, players: list[int]) -> Labelled:
        plans: dict[int, dict[str, object]] = {player + 1: {} for player in players}
        for (player, number), (line, shares) in plan.choices.items():
            own = self._game.players[player]
            total = math.fsum(share.value for share in shares.values())
            if not (total and _add_up(list(shares.values()))):
                raise InputError(
                    f"the probabilities of {self._where(player, number)}, from line {line}, "
                    f"add up to {total:.10g}, not 1"
                )
            actions = own.action_labels[number]
            choice = {actions[at]: s.value / total for at, s in shares.items() if s.value}
            plans[player + 1][own.infoset_labels[number]] = (
                choice if len(choice) > 1 else next(iter(choice))
            )
        return plans

    def _player(self, seat: str) -> int:
        count, text = len(self._game.players), _normalized(seat)
        if not (text.isdecimal() and 1 <= int(text) <= count):
            raise InputError(f"the seat must be a number from 1 to {count}, not {seat!r}")
        return int(text) - 1

    def _where(self, player: int, number: int) -> str:
        return f"seat {player + 1} at {self._game.players[player].infoset_labels[number]!r}"


class _Labels:
    """Finds a label as it was written, or else as a spreadsheet changed it, if that is clear."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._exact = {label: number for number, label in enumerate(labels)}
        self._changed: dict[str, list[str]] = {}

    def find(self, cell: str, kind: str) -> int:
        for text in (cell[1:] if cell.startswith("'") else cell, cell, cell.strip(_PADDING)):
            if text in self._exact:
                return self._exact[text]
        for label in () if self._changed else self._exact:
            self._changed.setdefault(_normalized(label), []).append(label)
        match self._changed.get(_normalized(cell), []):
            case [label]:
                return self._exact[label]
            case [one, other, *_]:
                raise InputError(
                    f"{cell!r} could be {one!r} or {other!r}; write it as the game does, "
                    "in a column that is formatted as text"
                )
        raise unknown(kind, cell, self._exact)


@cache
def _normalized(cell: str) -> str:
    """Without the case, padding, text marks and decimals that spreadsheets add."""
    text = unicodedata.normalize("NFKC", cell).replace("’", "'").replace("−", "-")
    text = " ".join(text.strip(_PADDING + "='\"").casefold().split())
    try:
        return f"{float(text.replace(',', '.')):.15g}"
    except ValueError:
        return text


def _number(cell: str, column: str) -> _Number:
    """A decimal with a point or a comma, a percentage, or a fraction."""
    text = unicodedata.normalize("NFKC", cell).strip(_PADDING + "='\"").lower().replace(",", ".")
    unit = 0.01 if text.endswith("%") else 1.0
    top, slash, bottom = (part.strip() for part in text.removesuffix("%").partition("/"))
    if (match := _DECIMAL.fullmatch(top)) and (not slash or _DECIMAL.fullmatch(bottom)):
        divisor = float(bottom) if slash else 1.0
        if divisor and (value := unit * float(top) / divisor) < 1e100:
            place = min(int(match[2] or 0) - len(match[1]), 0)
            exact = bool(slash) or value in (0.0, 1.0)
            return _Number(value, 0.0 if exact else min(0.5 * unit * 10.0**place, _COARSEST))
    raise InputError(f"the {column} must be a number, 0 or more, not {cell!r}")


def _add_up(shares: Sequence[_Number]) -> bool:
    """Whether they add up to 1, as nearly as their rounding allows."""
    off = abs(math.fsum(share.value for share in shares) - 1)
    return off <= sum(share.error + _SINGLE for share in shares)
