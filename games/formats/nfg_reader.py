"""Read a game from Gambit's .nfg format, as one hidden move for each player."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from games.arrays import Floats
from games.building.level_builder import LevelBuilder
from games.building.node_builder import unique_labels
from games.building.payoff_arrays import from_arrays
from games.building.rounding import Rounding
from games.formats import efg_syntax as syntax
from games.formats.efg_syntax import BRACES, STRING, ParseError, errors_with_line, expect
from games.limits import MAX_LEAVES, check_leaves
from games.model import Game

_HEADER = (
    (r"NFG\b", "NFG, which starts a Gambit strategic-form file"),
    (r"1\b", "the format's version, 1"),
    *syntax.TITLE_AND_PLAYERS,
)
_COUNTS = (BRACES, "each player's number of strategies, or a list of their names, in braces")
_NAMES = (BRACES, "a player's strategies, in quotes between { and }")
_OUTCOME = (BRACES, 'an outcome such as { "name" 1, -1 }, or the } that ends the outcomes')
_OPEN, _CLOSE, _NESTED = (re.compile(mark) for mark in (r"\s*+\{", r"\s*+\}", r"\s*+\{(?=\s*+\{)"))
_LABEL = re.compile(rf"\s*+{STRING}")
_WORD = re.compile(r"[^\s,]+")
_PIECE = re.compile(r".{1,100000}[^\s,]*", re.DOTALL)  # ends between two words


def parse_nfg(text: str, name: str, max_leaves: int = MAX_LEAVES) -> Game:
    """Parse the text of a .nfg file. An `InputError` names the line of any fault."""
    players, counts, names, table, body = _parse(text, name, max_leaves)
    levels = LevelBuilder(unique_labels(players))
    profile, stride = np.zeros(1, np.int64), 1  # in the file, the first player varies fastest
    for player, count in enumerate(counts):
        actions = unique_labels(names[player] if names else [""] * count)
        parent, action = levels.decide(player, np.zeros_like(profile), ["strategy"], [actions])
        profile, stride = profile[parent] + stride * action.astype(np.int64), stride * count
    levels.end(np.ones(len(table), bool), table[profile].T)
    game = levels.finish(name)
    rounding = Rounding().report_and_tolerance(name, game.payoffs, _words(body))
    return replace(game, rounding=rounding, title=syntax.title(text))


def parse_nfg_arrays(text: str, name: str, max_leaves: int) -> Game:
    """Parse the same text to an array game, which has another fingerprint and no tree."""
    players, counts, names, table, _ = _parse(text, name, max_leaves)
    arrays = [own.reshape(counts, order="F") for own in table.T]
    return from_arrays(name, arrays, max_leaves, names, unique_labels(players))


def _parse(
    text: str, name: str, max_leaves: int
) -> tuple[Sequence[str], list[int], list[list[str]], Floats, str]:
    """Return the players, their strategies' counts and names, and the payoffs with their text."""
    with errors_with_line(text, name):
        players, position = syntax.header(text, _HEADER)
        counts, names, position = _strategies(text, position, len(players))
        check_leaves(name, profiles := math.prod(counts), max_leaves)
        position = expect(text, position, syntax.COMMENT).end()
        if opening := _OPEN.match(text, position):
            outcomes, end = _outcomes(text, opening.end(), len(players))
            table = outcomes[_outcome_numbers(text, end, profiles, len(outcomes) - 1)]
            body = re.sub(rf"{STRING}|[{{}}]", " ", text[position:end])
        else:
            what = f"payoffs, {len(players)} for each of {profiles:,} strategy profiles"
            table = _numbers(text, position, profiles * len(players), what).reshape(profiles, -1)
            body = text[position:]
    return players, counts, names, table, body


def _strategies(text: str, start: int, players: int) -> tuple[list[int], list[list[str]], int]:
    """Parse the strategies: return each player's count, any names, and the position after."""
    names = []
    if opening := _NESTED.match(text, start):
        position = opening.end()
        while not (match := _CLOSE.match(text, position)):
            match = expect(text, position, _NAMES)
            with syntax.errors_at(match.start(1)):
                names.append(syntax.labels(syntax.items(match[1]), "a strategy"))
            position = match.end()
        counts = list(map(len, names))
    else:
        match = expect(text, start, _COUNTS)
        for word in (words := syntax.items(match[1])):
            if not re.fullmatch("[0-9]{1,30}", word):
                found = f"{word!r:.40}"
                raise ParseError(match.start(1), f"expected a number of strategies, found {found}")
        counts = list(map(int, words))
    start = syntax.skip_space(text, start)
    if len(counts) != players:
        raise ParseError(start, f"expected strategies for {players} players, found {len(counts)}")
    if 0 in counts:
        raise ParseError(start, f"expected at least one strategy for player {counts.index(0) + 1}")
    return counts, names, match.end()


def _outcomes(text: str, position: int, players: int) -> tuple[Floats, int]:
    """Parse the outcomes: return their payoffs [outcomes, players] and the position after.

    Outcome 0 is implicit, and pays nothing.
    """
    outcomes = [(0.0,) * players]
    while not (closing := _CLOSE.match(text, position)):
        match = expect(text, position, _OUTCOME)
        label = _LABEL.match(match[1])
        with syntax.errors_at(match.start(1)):
            outcomes.append(syntax.payoffs(match[1][label.end() if label else 0 :], players))
        position = match.end()
    return np.array(outcomes), closing.end()


def _outcome_numbers(text: str, start: int, profiles: int, outcomes: int) -> np.ndarray:
    numbers = _numbers(text, start, profiles, "outcome numbers, one for each strategy profile")
    wrong = (numbers < 0) | (numbers > outcomes) | (numbers % 1 != 0)
    if wrong.any():
        word = _nth_word(text, start, int(wrong.argmax()))
        found = f"{word[0]:.40}"
        raise ParseError(word.start(), f"expected an outcome from 0 to {outcomes}, found {found}")
    return numbers.astype(np.int64)


def _numbers(text: str, start: int, count: int, what: str) -> Floats:
    """Parse the rest of the file, which must be exactly `count` numbers."""
    pieces, found = [], 0
    for piece in _PIECE.finditer(text, start):
        try:
            pieces.append(np.array(syntax.numbers(piece[0]), np.float64))
        except ValueError:
            for word in _WORD.finditer(text, *piece.span()):
                with syntax.errors_at(word.start()):
                    syntax.number(word[0])
            raise
        if (found := found + len(pieces[-1])) > count:
            extra = _nth_word(text, piece.start(), count - found + len(pieces[-1]))
            raise ParseError(extra.start(), f"expected {count:,} {what}, found more")
    if found < count:
        raise ParseError(len(text.rstrip()), f"expected {count:,} {what}, found {found:,}")
    return np.concatenate(pieces)


def _nth_word(text: str, start: int, index: int) -> re.Match[str]:
    return next(word for at, word in enumerate(_WORD.finditer(text, start)) if at == index)


def _words(body: str) -> Iterator[str]:
    for piece in _PIECE.finditer(body):
        yield from set(_WORD.findall(piece[0]))
