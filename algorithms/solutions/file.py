"""Solutions as readable, versioned JSON."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np

from algorithms.checker.verdict import rests_on_search
from algorithms.model import audit
from algorithms.model.oracle_games import entries, mixture
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Status, StopReason
from algorithms.model.strategy import Strategy
from algorithms.runtime.entry import CONCEPTS
from algorithms.solutions.labelled import as_behaviour, from_labels, is_packed, stored_entries
from games.errors import InputError
from games.model import Game
from games.oracles.game import OracleGame
from games.seats import opponent_seats
from games.text import read_text, write_text

FORMAT = "teamgames-solution"
VERSIONS = PLAIN, PACKED, WHOLE_PLANS = 1, 2, 3  # a file has the least that can hold it

_NUMBER, _NULL = (int, float), type(None)
# The fields of `Solution` that are stored as they are, with the JSON types that each may have.
_FIELDS: dict[str, tuple[type, ...]] = {
    "game": (str,),
    "concept": (str,),
    "algorithm": (str,),
    "opponent": (list,),
    "status": (str,),
    "stop_reason": (str, _NULL),
    "message": (str,),
    "lower": (*_NUMBER, _NULL),
    "upper": (*_NUMBER, _NULL),
    "upper_by_search": (bool,),
    "gap": (*_NUMBER, _NULL),
    "iterations": (int,),
    "seconds": _NUMBER,
    "violation": (*_NUMBER, _NULL),
    "details": (dict,),
}
_CHOICES = {
    "concept": CONCEPTS,
    "status": get_args(Status),
    "stop_reason": (*get_args(StopReason), None),
}

_DO_NOT_SHORTEN = (
    "max_plans",
    "refined",
)  # details that mark a lottery which shortening would undo

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


class Rejected(InputError):
    """A well-formed solution file that is for another game, or whose strategies are not ones."""


def save_solution(solution: Solution, game: Game, path: str | Path) -> None:
    """Write a solution as JSON, in the format of `teamgames solve --out`.

    Args:
        solution: What `solve` returned.
        game: The game that it solves, whose labels the file uses.
        path: The file to write.

    Raises:
        InputError: If the file cannot be written.
    """
    write_text(path, [dumps(solution, game)])


def dumps(solution: Solution, game: Game) -> str:
    """Return the text of the solution file, with the team's lottery shortened where possible."""
    solution = _provable(solution, game)
    if isinstance(game, OracleGame):
        mixtures = solution.team_strategy, solution.opponent_strategy
        return _text(solution, game, WHOLE_PLANS, *(_mixture(game, each) for each in mixtures))
    team, coordinated = solution.team_strategy, solution.concept == "tmecor"
    if team and len(team.players) > 1 and coordinated:
        team = _shortened(solution, game, team)
    lotteries = (team if coordinated else None, solution.opponent_strategy)
    version = PACKED if any(each and is_packed(each) for each in lotteries) else PLAIN
    theirs = _strategy(game, solution.opponent_strategy, True)
    return _text(solution, game, version, _strategy(game, team, coordinated), theirs)


def _text(solution: Solution, game: Game, version: int, team: str, opponent: str) -> str:
    fields = {"format": FORMAT, "version": version, "fingerprint": game.fingerprint}
    fields |= plain({name: getattr(solution, name) for name in _FIELDS})
    lines = {name: _encode(value) for name, value in fields.items()}
    return _object(lines | {"team_strategy": team, "opponent_strategy": opponent}, 0) + "\n"


def _provable(solution: Solution, game: Game) -> Solution:
    """Return `solution` without any bound that its strategies do not back.

    A bound that has lost its strategy, as when a run is killed, moves to the details.
    """
    members = len(game.players) - len(game.players_of(solution.opponent))
    asked = solution.concept, solution.algorithm, members
    if (
        solution.upper_by_search
        and not rests_on_search(*asked, True)
        and solution.upper is not None
    ):
        solution = replace(solution, opponent_strategy=None)
    lost = {}
    if solution.lower is not None and solution.team_strategy is None:
        lost["lower"] = solution.lower
    backed = solution.opponent_strategy is not None or rests_on_search(*asked, False)
    if solution.upper is not None and not backed:
        lost["upper"] = solution.upper
    if not lost:
        return solution
    return replace(
        solution,
        status="iteration_limit" if solution.status == "optimal" else solution.status,
        stop_reason=None if solution.status == "optimal" else solution.stop_reason,
        lower=None if "lower" in lost else solution.lower,
        upper=None if "upper" in lost else solution.upper,
        details={**solution.details, "unproven": lost},
    )


def _shortened(solution: Solution, game: Game, team: Strategy) -> Strategy:
    from algorithms.solutions.shortening import shorten

    details = solution.details
    if any(mark in details for mark in _DO_NOT_SHORTEN) or audit.has_functions(details):
        return team
    return shorten(Problem.of(game, solution.opponent, audit.stated_constraints(details)), team)


def load_solution(path: str | Path, game: Game) -> Solution:
    """Read a solution file. Its claims are not tested: `verify` does that.

    Args:
        path: A file that `save_solution` or `teamgames solve --out` wrote.
        game: The game that it solves.

    Returns:
        The solution, with its strategies.

    Raises:
        InputError: If the file is unreadable or malformed, or was written for another game.
    """
    document = _document(path)
    if document.get("fingerprint") != game.fingerprint:
        raise Rejected(
            f"{path} is not a solution of {game.name}: it was written for {document['game']}, "
            "whose fingerprint differs"
        )
    if float(document["version"]) == WHOLE_PLANS and not isinstance(game, OracleGame):
        raise InputError(f"{path} has format version {WHOLE_PLANS}, which is not for game trees")
    fields = {name: document[name] for name in _FIELDS}
    seats = [int(s) if isinstance(s, float) and s.is_integer() else s for s in fields["opponent"]]
    fields["opponent"] = opponent_seats(seats, game.seats)
    read = partial(mixture, game) if isinstance(game, OracleGame) else partial(from_labels, game)
    for name in ("team_strategy", "opponent_strategy"):
        try:
            fields[name] = None if document[name] is None else read(document[name])
        except InputError as error:
            raise Rejected(f"{path}: in {name}, {error}") from None
    return Solution(**fields)


def _document(path: str | Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a solution file, such as `solve --out` writes")
    if str(document.get("version")).strip().removesuffix(".0") not in map(str, VERSIONS):
        raise InputError(
            f"{path} has format version {document.get('version')!r}, "
            f"and this release of teamgames reads versions {PLAIN} to {VERSIONS[-1]}"
        )
    if isinstance(count := document.get("iterations"), float) and count.is_integer():
        document["iterations"] = int(count)  # some tools write every number with a point
    document.setdefault("stop_reason", None)  # older files lack it
    for name in (*_FIELDS, "team_strategy", "opponent_strategy"):
        if name not in document:
            raise InputError(f"{path} has no {name!r}")
        if name in _FIELDS and not _is_valid_field(name, document[name]):
            raise InputError(f"{path}: {name!r} cannot be {document[name]!r:.60}")
    return document


def _is_valid_field(name: str, value: Any) -> bool:
    if type(value) not in _FIELDS[name]:
        return False
    if type(value) in _NUMBER:
        return abs(value) < 1e308  # false for NaN too
    return value in _CHOICES.get(name, [value])


def plain(value: Any) -> Any:
    """Convert `value` to standard JSON types, whatever a user's algorithm put in it."""
    text = json.dumps(value, skipkeys=True, default=lambda v: getattr(v, "tolist", v.__repr__)())
    return json.loads(text, parse_constant=lambda _: None)


def _strategy(game: Game, strategy: Strategy | None, coordinated: bool) -> str:
    """JSON with a line for each information set. The library's own indenting is far slower."""
    if strategy is None:
        return "null"
    if len(strategy.players) == 1 or not coordinated:
        return _plans(as_behaviour(game, strategy), 1)
    order = np.argsort(-strategy.probabilities, kind="stable")
    entries = (
        _object({"probability": _encode(e["probability"]), "plans": _plans(e["plans"], 3)}, 2)
        for e in stored_entries(game, strategy, order)
    )
    return f"[{_lines(entries, 1)}]"


def _mixture(game: OracleGame, strategy: Strategy | None) -> str:
    """JSON with a line for each plan of a game that is given by its oracles."""
    if strategy is None:
        return "null"
    return f"[{_lines(map(_encode, entries(game, mixture(game, strategy))), 1)}]"


def _plans(plans: Mapping[str, Mapping[str, Any]], depth: int) -> str:
    return _object({seat: _plan(plan, depth + 1) for seat, plan in plans.items()}, depth)


def _plan(plan: Mapping[str, Any] | str, depth: int) -> str:
    if isinstance(plan, str):
        return _encode(plan)
    if isinstance(next(iter(plan.values()), None), str):  # pure, so one call can write it all
        text = json.dumps(plan, ensure_ascii=False, separators=("," + _newline(depth + 1), ": "))
        return f"{{{_lines([text[1:-1]], depth)}}}"
    return _object({infoset: _encode(choice) for infoset, choice in plan.items()}, depth)


def _object(encoded: Mapping[str, str], depth: int) -> str:
    items = (f"{_encode(key)}: {text}" for key, text in encoded.items())
    return f"{{{_lines(items, depth)}}}" if encoded else "{}"


def _lines(items: Iterable[str], depth: int) -> str:
    return _newline(depth + 1) + f",{_newline(depth + 1)}".join(items) + _newline(depth)


def _newline(depth: int) -> str:
    return "\n" + "  " * depth
