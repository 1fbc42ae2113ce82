"""Avalon's options, and the count of its leaves."""

from collections import Counter
from math import comb

from games.builtin.avalon.claims import BAD_PLAYERS, BAD_ROLES
from games.builtin.avalon.decisions import MOST_MISSIONS, SEAT_BITS
from games.builtin.avalon.missions import Builder, Reductions
from games.builtin.family import Family
from games.errors import InputError
from games.model import Game
from games.specs import Option

_ROLES = ("merlin", "mordred", "percival", "morgana")  # in the order of a canonical name
_MISSIONS = {4: "1-2-2", 5: "2-3-2-3-3", 6: "2-3-4-3-4"}


def _roles(text: str) -> str:
    if text == "none":
        return text
    counts = Counter(role.strip() for role in text.split("-"))
    if counts.keys() - _ROLES or counts["merlin"] != 1:
        raise ValueError("none, or merlin and any of mordred, percival and morgana, joined by -")
    if sum(counts[role] for role in BAD_ROLES) > BAD_PLAYERS:
        raise ValueError(f"a list with at most {BAD_PLAYERS} bad roles")
    if max(counts["percival"], counts["morgana"]) > 1:
        raise ValueError("a list with at most one percival and one morgana")
    return "-".join(role for role in _ROLES for _ in range(counts[role]))


def _missions(text: str) -> str:
    sizes = [size.strip() for size in text.split("-")]
    if len(sizes) not in range(1, MOST_MISSIONS + 1, 2) or set(sizes) - set("123456"):
        raise ValueError("1, 3 or 5 sizes joined by -, such as 2-3-2")
    return "-".join(sizes)


def _sizes(players: int, missions: str) -> list[int]:
    sizes = [int(size) for size in missions.split("-")]
    if max(sizes) > players - BAD_PLAYERS:
        raise InputError(
            f"avalon: a mission of {max(sizes)} needs more than the {players - BAD_PLAYERS} good "
            "players"
        )
    return sizes


def _builder(players: int, roles: str, missions: str) -> Builder:
    return Builder(players, roles.split("-"), _sizes(players, missions), Reductions())


def _build(name: str, players: int, roles: str, missions: str) -> Game:
    return _builder(players, roles, missions).build(name)


def _leaves(players: int, roles: str, missions: str) -> int:
    """Bound the leaves from above: two for each world and each way for the good to win in it."""
    sizes = _sizes(players, missions)
    needed = len(sizes) // 2 + 1

    def wins(successes: int, failures: int) -> int:
        if needed in (successes, failures):
            return int(successes == needed)
        size = sizes[successes + failures]
        teams, clean = comb(players, size), comb(players - BAD_PLAYERS, size)
        passing = clean if needed - 1 in (successes, failures) else teams
        return passing * wins(successes + 1, failures) + (teams - clean) * wins(
            successes, failures + 1
        )

    return 1 + 2 * _builder(players, roles, missions).worlds * wins(0, 0)


AVALON = Family(
    "avalon",
    "The Resistance: Avalon, between a mediator for the good (seat 1) and the bad side (seat 2)",
    (
        Option("players", int, 5, "players, of whom two are bad", min(_MISSIONS), SEAT_BITS),
        Option(
            "roles",
            str,
            "merlin-mordred",
            "none, or merlin with any of mordred (once or twice), percival and morgana",
            always_shown=True,
            normalise=_roles,
        ),
        Option(
            "missions",
            str,
            lambda options: _MISSIONS[options["players"]],
            "the missions' sizes (default: the board game's)",
            normalise=_missions,
        ),
    ),
    _leaves,
    _build,
    players=lambda options: 2,
)
