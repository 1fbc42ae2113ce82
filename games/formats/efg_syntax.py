"""The grammar of Gambit's .efg format, whose strings, numbers and lists .nfg shares.

One pattern matches a whole node, which is several times faster than reading tokens. Nothing in
it backtracks, so reading takes linear time. Its parts are tried one by one only to word an error.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import MAX_EMAX, MIN_EMIN, Context
from functools import lru_cache

from games.errors import InputError
from games.limits import MAX_PAYOFF, MAX_PLAYERS

Part = tuple[str, str]  # a pattern, and what it stands for in a message


class ParseError(ValueError):
    """Text that breaks the grammar at `position`."""

    def __init__(self, position: int, message: str) -> None:
        super().__init__(message)
        self.position = position


STRING = r'"[^"]*+(?>(?:(?<=\\)"[^"]*+)*)"'
BRACES = rf'\{{([^"{{}}]*+(?>(?:{STRING}[^"{{}}]*+)*))\}}'
_WHOLE = r'(?>0*([0-9]+))(?![^\s"{}])'

_NAME = (STRING, "the node's name in quotes")
_LABEL = (rf'(?>({STRING})|(?!"))', "a closing quote for the label")
_LIST = (rf"(?>{BRACES}|(?!\{{))", "a list with balanced quotes and a closing }")
_PLAYER = (_WHOLE, "a player's number")
_INFOSET = ((_WHOLE, "an information set's number"), _LABEL, _LIST)
_OUTCOME = ((_WHOLE, "an outcome's number"), _LABEL, _LIST)
_KIND = (r'[cpt](?![^\s"])', "a node: c, p or t")
_AFTER_KIND = {"t": (_NAME,), "c": (_NAME, *_INFOSET), "p": (_NAME, _PLAYER, *_INFOSET)}
TITLE_AND_PLAYERS = (
    (r"[RD]\b", "R or D"),
    (STRING, "the title in quotes"),
    (BRACES, "the players' names, in quotes between { and }"),
)
COMMENT = (rf'(?>{STRING}|(?!"))', "a closing quote for the comment")
_HEADER = (
    (r"EFG\b", "EFG, which starts a Gambit extensive-form file"),
    (r"2\b", "the format's version, 2"),
    *TITLE_AND_PLAYERS,
    COMMENT,
)


def _join(*parts: Part) -> str:
    return "".join(rf"\s*+{pattern}" for pattern, _ in parts)


# Groups: the kind; player; information set, its label, its actions; outcome, its label, payoffs.
NODE = re.compile(
    rf"\s*+(?=([cpt]))(?:t{_join(_NAME)}|(?:c{_join(_NAME)}|p{_join(_NAME, _PLAYER)})"
    rf"{_join(*_INFOSET)}){_join(*_OUTCOME)}"
)

_ITEM = re.compile(rf'{STRING}|[^\s",]+')
_DECIMAL = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"([-+]?{_DECIMAL})(?:/({_DECIMAL}))?")
_PLAIN = re.compile(r"(?:[\s,]*+-?[0-9]{1,30}+(?:\.[0-9]++)?(?![^\s,]))*[\s,]*+")
_SPACE = re.compile(r"\s*")
_FOUND = re.compile(r"[^\n]{1,30}")


@contextmanager
def errors_with_line(text: str, name: str) -> Iterator[None]:
    """Turn a `ParseError` in `text` into an `InputError` that names the file and line."""
    try:
        yield
    except ParseError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{name}, line {line}: {error}") from None


@contextmanager
def errors_at(position: int) -> Iterator[None]:
    """Turn a `ValueError` into a `ParseError` at `position`."""
    try:
        yield
    except ValueError as error:
        raise ParseError(position, str(error)) from None


def expect(text: str, position: int, *parts: Part) -> re.Match[str]:
    """Match `parts` in turn from `position`, or raise a `ParseError` at the first that fails."""
    match = re.compile(_join(*parts)).match(text, position)
    if match is None:
        raise _first_error(text, position, parts)
    return match


def header(text: str, parts: Sequence[Part] = _HEADER) -> tuple[list[str], int]:
    """Parse a file's header, and return the players' names and the position after it."""
    match = expect(text, 0, *parts)
    with errors_at(match.start(1)):
        players = labels(items(match[1]), "a player's name")
        if not 1 <= len(players) <= MAX_PLAYERS:
            raise ValueError(f"expected 1 to {MAX_PLAYERS} players, found {len(players)}")
    return players, match.end()


def title(text: str) -> str:
    """Return the title of a file whose header has been parsed. It is the first string."""
    found = re.search(STRING, text)
    return unquoted(found[0]).strip() if found else ""


def node_error(text: str, position: int) -> ParseError:
    """Return the error that explains why `NODE` does not match at `position`."""
    start = skip_space(text, position)
    kind = _AFTER_KIND.get(text[start : start + 1], ())
    return _first_error(text, start, (_KIND, *kind, *_OUTCOME))


def skip_space(text: str, position: int) -> int:
    """Return the first position from `position` on that is not white space."""
    return _SPACE.match(text, position).end()  # type: ignore[union-attr]


def items(body: str) -> list[str]:
    """Split the body of a list into its strings and numbers. Commas count as spaces."""
    return _ITEM.findall(body)


def labels(found: Sequence[str], what: str) -> list[str]:
    """Unquote the items `found`, or raise a `ValueError` that calls an unquoted one `what`."""
    for item in found:
        if item[0] != '"':
            raise ValueError(f"expected {what} in quotes, found {item!r:.40}")
    return [unquoted(item) for item in found]


def unquoted(string: str | None) -> str:
    """Strip a string's quotes and undo its escapes. None gives the empty string."""
    return string[1:-1].replace('\\"', '"') if string else ""


def payoffs(body: str, players: int) -> tuple[float, ...]:
    """Parse an outcome's payoffs, of which there must be one for each player."""
    found = numbers(body)
    if len(found) != players:
        raise ValueError(f"expected {players} payoffs, one for each player, found {len(found)}")
    return found


def numbers(body: str) -> tuple[float, ...]:
    """Parse a list of numbers that are separated by spaces or commas."""
    words = body.replace(",", " ").split()
    if _PLAIN.fullmatch(body):  # the common case, which needs no further check
        return tuple(map(float, words))
    return tuple(map(number, words))


@lru_cache(maxsize=4096)
def number(item: str) -> float:
    """Parse an integer, decimal or fraction, or raise a `ValueError` that says what is wrong."""
    match = _NUMBER.fullmatch(item)
    if match is None:
        raise ValueError(f"expected a number such as 3, -1/3 or 0.5, found {item!r:.40}")
    if match[2] is None:
        value = float(item)
    else:  # either side alone may be past the range of a float
        exact = Context(prec=40, Emax=MAX_EMAX, Emin=MIN_EMIN, traps=[])
        value = float(exact.divide(*map(exact.create_decimal, match.groups())))
    if not abs(value) <= MAX_PAYOFF:
        raise ValueError(f"expected a number within ±{MAX_PAYOFF:g}, found {item!r:.40}")
    return value


def _first_error(text: str, position: int, parts: Sequence[Part]) -> ParseError:
    for pattern, meaning in parts:
        position = skip_space(text, position)
        match = re.compile(pattern).match(text, position)
        if match is None:
            found = _FOUND.match(text, position)
            shown = repr(found[0]) if found else "the end of the file"
            at = position if found else len(text.rstrip())
            return ParseError(at, f"expected {meaning}, found {shown}")
        position = match.end()
    raise AssertionError("every part matches, so the whole would have")
