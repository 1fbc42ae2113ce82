"""Read a game from the .game format of LiteEFG (Liu, Farina and Ozdaglar 2024).

Each line is a node or an information set, in any order. Nodes find their children by name.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from games.building.node_builder import NodeBuilder, garbage_collection_paused, unique_labels
from games.building.sequence_form import Infosets
from games.errors import InputError
from games.formats.efg_syntax import number
from games.limits import MAX_FILE_DEPTH, MAX_LEAVES, MAX_PLAYERS, too_deep, too_many_leaves
from games.model import CHANCE, LEAF, Game

_COMMENTS = r"(?:\s*+#.*+)*+"
FIRST_RECORD = re.compile(rf"{_COMMENTS}\s*+(?:node|infoset)\s")

_HEADER = re.compile(_COMMENTS)
_OPAQUE = re.compile(r"^[ \t]*#[^\S\n]*openspiel,?[^\S\n]*$", re.MULTILINE)
_PLAYERS = re.compile(r"^[ \t]*#\s*(?:num_)?players:\s*([0-9]{1,9})\b", re.MULTILINE)
_SEAT = re.compile("[0-9]{1,9}")


class _NodeRecord(NamedTuple):
    """The part of a node's line after its name. Nodes with equal text share one record."""

    actor: int
    actions: tuple[str, ...] = ()
    probabilities: tuple[float, ...] = ()  # 1 for each action of a player
    payoffs: tuple[float, ...] = ()  # up to the last seat that the line names


class _Infoset(NamedTuple):
    """An information set as its first node showed it, against which later nodes are checked."""

    actor: int
    position: int  # among the actor's
    actions: tuple[str, ...]
    line: int  # of its first node


def parse_game(text: str, name: str, max_leaves: int = MAX_LEAVES) -> Game:
    """Parse the text of a .game file. An `InputError` names the line of any fault."""
    with garbage_collection_paused():
        return _GameReader(text, name, max_leaves).game()


def child_name(parent: str, actor: int, action: str) -> str:
    """Return the path of a node's child. The root is "", and no path ends in `/`."""
    return f"{parent}/{'C' if actor == CHANCE else f'P{actor + 1}'}:{action}"


class _GameReader:
    """A parser for one file.

    A node's name is normally its path from the root. In files exported from OpenSpiel the names are
    *opaque*: they are arbitrary, and a node lists its children's names as its actions.
    """

    def __init__(self, text: str, name: str, max_leaves: int) -> None:
        self._name, self._builder = name, NodeBuilder()
        header = _HEADER.match(text)[0]  # type: ignore[index]
        self._opaque = _OPAQUE.search(header) is not None
        declared = [int(count) for count in _PLAYERS.findall(header)]
        self._players = declared[-1] if declared else 0
        self._most_players = self._players or MAX_PLAYERS
        if declared and not 1 <= self._players <= MAX_PLAYERS:
            line = header.count("\n", 0, header.rindex("players:")) + 1
            raise self._error(line, f"expected 1 to {MAX_PLAYERS} players, found {self._players}")
        self._nodes: dict[
            str, tuple[int, _NodeRecord]
        ] = {}  # with the line of each, until it is placed
        self._listed: dict[str, tuple[int, str]] = {}  # the line and label of a node's set
        self._known: dict[str, _NodeRecord] = {}
        self._infosets: dict[int, _Infoset] = {}  # by the line that gives each
        self._read(text, max_leaves)

    def game(self) -> Game:
        seats = range(1, self._players + 1)
        labels: list[list[str]] = [[] for _ in seats]
        actions: list[list[tuple[str, ...]]] = [[] for _ in seats]
        builder, nothing = self._builder, (0.0,) * self._players
        # The nodes still to come: name, the line that calls for it, depth, parent, action, odds.
        pending = [(self._root(), 0, 0, -1, 0, 1.0)]
        while pending:
            name, caller, depth, parent, action, probability = pending.pop()
            if name not in self._nodes:
                raise self._error(
                    caller, f"expected a node {name!r:.200} of its own for action {action + 1}"
                )
            line, node = self._nodes.pop(name)
            moves, position, index = node.actions, -1, len(builder.probability)
            if node.actor == LEAF:
                builder.payoffs.extend(node.payoffs + nothing[len(node.payoffs) :])
            elif depth == MAX_FILE_DEPTH:
                raise too_deep(self._name, MAX_FILE_DEPTH)
            elif node.actor != CHANCE:
                given, label = self._listed.get(name) or (line, name or "/")
                if given not in self._infosets:
                    own = labels[node.actor]
                    self._infosets[given] = _Infoset(node.actor, len(own), moves, line)
                    own.append(label)
                    actions[node.actor].append(self._action_labels(name, moves))
                position, moves = self._checked_infoset(given, line, node)
            for move in range(len(moves) - 1, -1, -1):
                child = moves[move]
                child = child if self._opaque else child_name(name, node.actor, child).rstrip("/")
                pending.append((child, line, depth + 1, index, move, node.probabilities[move]))
            builder.nodes.extend((parent, action, node.actor, position))
            builder.probability.append(probability)
        for name, (line, _) in self._nodes.items():
            raise self._error(line, f"expected an action that leads to the node {name!r:.200}")
        players = [f"Player {seat}" for seat in seats]
        infosets = list(map(Infosets, players, map(unique_labels, labels), actions))
        return builder.finish(self._name, infosets, self._written_payoffs())

    def _read(self, text: str, max_leaves: int) -> None:
        leaves = 0
        for line, record in enumerate(text.split("\n"), 1):
            words = record.split(None, 2)
            if not words or words[0][0] == "#":
                continue
            try:
                if words[0] not in ("node", "infoset"):
                    raise ValueError(f"expected node, infoset or #, found {words[0]!r:.40}")
                if len(words) < 3:
                    raise ValueError(f"expected a name and details after {words[0]}")
                if words[0] == "node":
                    leaves += self._add_node(line, words[1], words[2]).actor == LEAF
                else:
                    self._add_infoset(line, words[1], words[2].split())
            except ValueError as error:
                raise self._error(line, str(error)) from None
            if leaves > max_leaves:
                raise too_many_leaves(self._name, max_leaves)
        for name, (line, _) in self._listed.items():
            if name not in self._nodes or self._nodes[name][1].actor < 0:
                found = "is not one" if name in self._nodes else "has no node line"
                raise self._error(line, f"expected players' nodes, but {name or '/'!r} {found}")
        self._players = max(self._players, 1)

    def _add_node(self, line: int, name: str, details: str) -> _NodeRecord:
        if (node := self._known.get(details)) is None:
            node = self._known[details] = self._node(details.split())
        first, _ = self._nodes.setdefault(self._key(name), (line, node))
        if first != line:
            raise ValueError(f"expected a new node, but {name!r:.200} is on line {first} too")
        return node

    def _add_infoset(self, line: int, label: str, words: list[str]) -> None:
        for name in _after("nodes", words):
            first, _ = self._listed.setdefault(self._key(name), (line, label))
            if first != line:
                raise ValueError(
                    f"expected one information set for {name!r:.200}, which line {first} lists too"
                )

    def _key(self, name: str) -> str:
        return name if self._opaque else name.rstrip("/")

    def _node(self, words: list[str]) -> _NodeRecord:
        kind, *rest = words
        if kind in ("leaf", "terminal"):
            pairs = _pairs(_after("payoffs", rest) if rest not in ([], ["payoffs"]) else [], "1=-2")
            payoffs = {self._actor(seat): number(payoff) for seat, payoff in pairs}
            if len(payoffs) < len(pairs):
                raise ValueError("expected one payoff for each player, found two for one")
            seats = range(max(payoffs, default=-1) + 1)
            return _NodeRecord(LEAF, payoffs=tuple(payoffs.get(seat, 0.0) for seat in seats))
        if kind == "player":
            actor, actions = self._actor("".join(rest[:1])), _after("actions", rest[1:])
            probabilities = (1.0,) * len(actions)
        elif kind == "chance":
            pairs = _pairs(_after("actions", rest), "heads=0.5")
            actor, actions = CHANCE, [action for action, _ in pairs]
            probabilities = self._probabilities([weight for _, weight in pairs])
        else:
            raise ValueError(f"expected chance, player, leaf or terminal, found {kind!r:.40}")
        if len(set(actions)) < len(actions):
            raise ValueError("expected different actions, found one twice")
        return _NodeRecord(actor, tuple(actions), probabilities)

    def _probabilities(self, written: list[str]) -> tuple[float, ...]:
        weights = list(map(number, written))
        if all(weight >= 0 and weight.is_integer() for weight in weights) and sum(weights) > 1:
            return self._builder.rounding.rescaled(weights)  # counts, such as cards left
        return self._builder.rounding.distribution(weights, written)

    def _actor(self, seat: str) -> int:
        if not (_SEAT.fullmatch(seat) and 1 <= int(seat) <= self._most_players):
            raise ValueError(
                f"expected a player from 1 to {self._most_players}, found {seat!r:.40}"
            )
        self._players = max(self._players, int(seat))
        return int(seat) - 1

    def _root(self) -> str:
        roots = iter([""] if "" in self._nodes else [])
        if self._opaque:
            children = {child for node in self._known.values() for child in node.actions}
            roots = (name for name in self._nodes if name not in children)
        if (root := next(roots, None)) is None:
            line = min((line for line, _ in self._nodes.values()), default=1)
            what = "a node that no action leads to" if self._opaque else "a line for the node /"
            raise self._error(line, f"expected {what}, which is the root")
        return root

    def _checked_infoset(
        self, given: int, line: int, node: _NodeRecord
    ) -> tuple[int, tuple[str, ...]]:
        """Check a node against its information set; return the set's index and action order."""
        first = self._infosets[given]
        if node.actor != first.actor:
            raise self._error(
                given, f"expected nodes of one player, unlike lines {first.line} and {line}"
            )
        if self._opaque and len(node.actions) == len(first.actions):
            return first.position, node.actions
        if node.actions != first.actions and set(node.actions) != set(first.actions):
            raise self._error(
                given, f"expected nodes with the same actions, unlike lines {first.line} and {line}"
            )
        return first.position, first.actions

    def _action_labels(self, name: str, actions: tuple[str, ...]) -> tuple[str, ...]:
        """Return the actions' labels. With opaque names, that is what a child adds to `name`."""
        if self._opaque:
            return unique_labels(
                [child.removeprefix(name.rstrip("/")).strip("/") for child in actions]
            )
        return actions

    def _written_payoffs(self) -> Iterator[str]:
        for details, node in self._known.items():
            if node.actor == LEAF:
                yield from (word.rpartition("=")[2] for word in details.split()[2:])

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._name}, line {line}: {message}")


def _after(keyword: str, words: list[str]) -> list[str]:
    if words[:1] != [keyword]:
        found = f"{words[0]!r:.40}" if words else "the end of the line"
        raise ValueError(f"expected the word {keyword}, found {found}")
    if len(words) == 1:
        raise ValueError(f"expected a list of {keyword}, found the end of the line")
    return words[1:]


def _pairs(words: list[str], example: str) -> list[tuple[str, str]]:
    pairs = [word.rpartition("=")[::2] for word in words]
    for word, pair in zip(words, pairs, strict=True):
        if not all(pair):
            raise ValueError(f"expected a pair such as {example}, found {word!r:.40}")
    return pairs
