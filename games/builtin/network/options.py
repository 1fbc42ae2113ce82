"""The options of `network`, whose file names and places, unlike other games', keep their case."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from games import specs
from games.builtin.family import OracleFamily
from games.errors import InputError, unknown
from games.formats.street_map import StreetMap, folded, read_map
from games.limits import MAX_PLAYERS
from games.oracles.game import OracleGame
from games.specs import Option
from games.usercode.scripts import locate

NAME = "network"


def _inner_corners(options: Mapping[str, Any]) -> str:
    far = options["side"] - 2
    return f"r1c1-r{far}c{far}" if far > 1 else "r0c0-r2c2"


def _middle(options: Mapping[str, Any]) -> str:
    return "r{0}c{0}".format(options["side"] // 2)


OPTIONS = (
    Option("graph", str, None, "a street map, as an edge list or GraphML (default: a grid)"),
    Option("side", int, 7, "the grid's rows, and columns", minimum=3, maximum=200),
    Option("steps", int, 4, "the most moves that each makes", minimum=1, maximum=200),
    Option("starts", str, _inner_corners, "each officer's first place, joined by -"),
    Option("fugitive", str, _middle, "the fugitive's first place"),
    Option("exits", str, "border", "where the fugitive escapes: places joined by -, or border"),
    Option("values", str, None, "what each of the exits is worth, joined by - (default: 1)"),
    Option("oneway", str, None, "one-way streets, as FROM-TO+FROM-TO"),
)


def load_network(spec: str, base: Path | None) -> OracleGame:
    """Build the game that `spec` names. A relative `graph` starts from `base`."""
    from games.builtin.network.rules import Network

    given = _given(spec)
    options = specs.resolve(NAME, OPTIONS, given)
    if on_map := "graph" in given:
        if missing := [key for key in ("starts", "fugitive", "exits") if key not in given]:
            raise InputError(f"network: with a graph, also give {' and '.join(missing)}")
        if "side" in given:
            raise InputError("network: give side for a grid or graph for a map, but not both")
        streets = read_map(locate(options["graph"], base))
        options["graph"] = Path(options["graph"]).as_posix()
    else:
        streets = _grid(options["side"])
    places = _Places(streets, options["graph"] or f"the grid of side {options['side']}")
    starts, hidden = (places.find(options[key], key) for key in ("starts", "fugitive"))
    exits = _exits(places, options, on_map)
    _check_starts(starts, hidden, exits, streets.places)
    streets = _with_one_way(streets, places, options)
    options |= {"starts": places.spell(starts), "fugitive": places.spell(hidden)}
    shown = [key for key in ("starts", "fugitive", "exits") if on_map] + ["steps"]
    shown += ["side"] * (not on_map)
    listed = [
        f"{option.name}={options[option.name]}"
        for option in OPTIONS
        if option.name in shown or options[option.name] != option.default_given(options)
    ]
    rules = Network(streets, options["steps"], starts, hidden[0], exits)
    return OracleGame(f"{NAME}:{','.join(listed)}", rules)


def _given(spec: str) -> dict[str, str]:
    """Split the options. A comma that no key follows is part of a place or of the file's name."""
    items = re.split(r",(?=[\s,]*[\w-]+\s*=)", spec.partition(":")[2].strip(" ,"))
    items = [item.strip(" ,") for item in items if item.strip(" ,")]
    keys = specs.split(f"{NAME}:" + ",".join(item.replace(",", " ") for item in items))[1]
    return {key: item.partition("=")[2].strip() for key, item in zip(keys, items, strict=True)}


def _grid(side: int) -> StreetMap:
    cells = [divmod(cell, side) for cell in range(side * side)]
    streets = [(cell, cell + 1) for cell in range(side * side) if (cell + 1) % side]
    streets += [(cell, cell + side) for cell in range(side * (side - 1))]
    return StreetMap(
        [f"r{row}c{column}" for row, column in cells],
        {*streets, *((other, one) for one, other in streets)},
        [(column, -row) for row, column in cells],
    )


class _Places:
    """Finds places by name, in any case or spacing unless that makes two of them alike."""

    def __init__(self, streets: StreetMap, board: str) -> None:
        self.names, self._board = streets.places, board
        self._numbers: dict[str, list[int]] = {}
        for number, name in enumerate(self.names):
            self._numbers.setdefault(folded(name), []).append(number)

    def find(self, text: str, option: str) -> list[int]:
        """Return the places that `text` joins by hyphens. A name may itself hold hyphens."""
        parts, found = text.split("-"), []
        while parts:
            names = ("-".join(parts[:count]) for count in range(min(len(parts), 10), 0, -1))
            name = next((name for name in names if folded(name) in self._numbers), None)
            if name is None:
                error = unknown("place", parts[0].strip(), self.names[:10_000])
                raise InputError(f"network: in {option}, for {self._board}: {error}")
            alike = self._numbers[folded(name)]
            exact = [number for number in alike if self.names[number] == name.strip()]
            if len(alike) > 1 and not exact:
                spellings = " or ".join(repr(self.names[number]) for number in alike)
                raise InputError(f"network: {name!r} in {option} could be {spellings}")
            found.append((exact or alike)[0])
            parts = parts[name.count("-") + 1 :]
        return found

    def spell(self, numbers: list[int]) -> str:
        """Return the canonical text for these places."""
        return "-".join(self.names[number] for number in numbers)


def _exits(places: _Places, options: dict[str, Any], on_map: bool) -> dict[int, float]:
    """Return the value of each exit, and give `exits` and `values` their canonical spellings."""
    side, border = options["side"], not on_map and options["exits"].lower() == "border"
    if border:
        exits = [cell for cell in range(side * side) if {0, side - 1} & {*divmod(cell, side)}]
    else:
        exits = places.find(options["exits"], "exits")
    worth = Option("values", float, 1.0, "", minimum=0, maximum=1e12)
    texts = (
        re.split(r"(?<=[^eE-])-", options["values"]) if options["values"] else ["1"] * len(exits)
    )
    values = [worth.parse(text, NAME) for text in texts]
    if len(values) != len(exits):
        raise InputError(f"network: there are {len(exits)} exits, but {len(values)} values")
    found = dict(sorted(zip(exits, values, strict=True)))
    for place, value in zip(exits, values, strict=True):
        if not math.isclose(found[place], value):
            raise InputError(f"network: the exit {places.names[place]} is given two values")
    spelled = "-".join(str(value).removesuffix(".0") for value in found.values())
    options["exits"] = "border" if border else places.spell([*found])
    options["values"] = None if {*found.values()} == {1.0} else spelled
    return found


def _check_starts(
    starts: list[int], hidden: list[int], exits: Mapping[int, float], names: list[str]
) -> None:
    if len(starts) >= MAX_PLAYERS:
        raise InputError(
            f"network: starts names {len(starts)} officers; the most is {MAX_PLAYERS - 1}"
        )
    if len(hidden) != 1:
        raise InputError(f"network: fugitive must be one place, not {len(hidden)}")
    if hidden[0] in starts or hidden[0] in exits:
        whose = "an officer's start" if hidden[0] in starts else "an exit"
        raise InputError(f"network: the fugitive starts at {names[hidden[0]]}, which is {whose}")


def _with_one_way(streets: StreetMap, places: _Places, options: dict[str, Any]) -> StreetMap:
    """Close the other direction of each street in `oneway`, and spell that option canonically."""
    if not options["oneway"]:
        return streets
    given = set()
    for text in options["oneway"].split("+"):
        ends = tuple(places.find(text, "oneway"))
        if ends not in streets.moves:
            raise InputError(f"network: {text.strip()} in oneway is not a street, as FROM-TO")
        if ends[::-1] in given:
            raise InputError(f"network: oneway has {text.strip()} in both directions")
        given.add(ends)
    options["oneway"] = "+".join(places.spell([*ends]) for ends in sorted(given))
    return streets._replace(moves=streets.moves - {ends[::-1] for ends in given})


NETWORK = OracleFamily(
    NAME, "Police against a fugitive on a grid or a street map, all unseen", OPTIONS, load_network
)
