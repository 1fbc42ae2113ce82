"""Read constraint files: TOML with one `[[constraint]]` table for each constraint."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from games.constraints import Constraint, Term
from games.errors import InputError, unknown
from games.text import read_toml

LARGEST = 1e12  # of a weight or bound; LP solvers read much larger numbers as infinite

_BOUNDS = ("at_least", "at_most", "equal_to")


def read_constraints(path: str | Path) -> tuple[Constraint, ...]:
    """Read a constraint file, and check it as far as is possible without the game."""
    document = read_toml(Path(path))
    try:
        _check_keys(document, ("constraint",))
        tables = _tables(document.get("constraint"))
        if not tables:
            raise InputError("there is no [[constraint]] table")
        return tuple(parse_constraint(table, number) for number, table in enumerate(tables, 1))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_constraint(table: Mapping[str, Any], number: int) -> Constraint:
    """Parse one `[[constraint]]` table. If it has no name, it is called by its `number`."""
    name = str(table.get("name", "")).strip() or f"constraint {number}"
    try:
        _check_keys(table, ("name", "terms", *_BOUNDS))
        terms = tuple(map(_term, _tables(table.get("terms"))))
        if not terms:
            raise InputError("terms must be a list of { player, infoset, action, weight } tables")
        bounds = {key: _number(key, table[key]) for key in _BOUNDS if key in table}
        if not bounds:
            raise InputError("give at_most, at_least or equal_to")
        if "equal_to" in bounds:
            if len(bounds) > 1:
                raise InputError("equal_to cannot be combined with at_most or at_least")
            bounds = dict.fromkeys(("at_least", "at_most"), bounds["equal_to"])
        return Constraint(name, terms, **bounds)
    except InputError as error:
        raise InputError(f"in {name!r}, {error}") from None


def _term(table: Mapping[str, Any]) -> Term:
    _check_keys(table, Term._fields)
    for key in ("player", "infoset", "action"):
        if key not in table:
            raise InputError(f"a term has no {key}")
    player = table["player"]
    if isinstance(player, bool) or not isinstance(player, Integral):
        raise InputError(f"player must be a seat number, not {player!r}")
    labels = (_label(key, table[key]) for key in ("infoset", "action"))
    return Term(int(player), next(labels), next(labels), _number("weight", table.get("weight", 1)))


def _label(key: str, value: object) -> str:
    """Return a label as text. Labels are often digits, which people leave unquoted."""
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise InputError(f"{key} must be a label in quotes, not {value!r}")
    return str(value)


def _number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{key} must be a number, not {value!r}")
    unbounded = (key, value) in (("at_most", math.inf), ("at_least", -math.inf))
    if not (unbounded or _fits(value)):
        raise InputError(f"{key} must be between -{LARGEST:g} and {LARGEST:g}, not {value!r}")
    return float(value)


def _fits(number: Any) -> bool:
    """Say whether `number` is within range. NaN is not, and a huge integer does not overflow."""
    return abs(number) <= LARGEST


def _tables(value: object) -> list[Mapping[str, Any]]:
    """Return `value` as a list of tables, or an empty list if it holds anything else."""
    items: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    return items if all(isinstance(item, Mapping) for item in items) else []


def _check_keys(table: Mapping[str, Any], valid: tuple[str, ...]) -> None:
    for key in table:
        if key not in valid:
            raise unknown("key", str(key), valid)
