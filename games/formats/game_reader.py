"""Read a game from the .game format of LiteEFG (Liu, Farina and Ozdaglar 2024).

Each line is a node or an information set, in any order. Nodes find their children by name.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from games.arrays import gather_runs, offsets
from games.building.node_builder import NodeBuilder, garbage_collection_paused, unique_labels
from games.building.sequence_form import Infosets
from games.errors import InputError
from games.formats.efg_syntax import number
from games.formats.game_index import Irregular, index, require, tree_order
from games.limits import MAX_FILE_DEPTH, MAX_LEAVES, MAX_PLAYERS, too_deep, too_many_leaves
from games.model import CHANCE, LEAF, Game

_COMMENTS = r"(?:\s*+#.*+)*+"
FIRST_RECORD = re.compile(rf"{_COMMENTS}\s*+(?:node|infoset)\s")

_HEADER = re.compile(_COMMENTS)
_OPAQUE = re.compile(r"^[ \t]*#[^\S\n]*openspiel,?[^\S\n]*$", re.MULTILINE)
_PLAYERS = re.compile(r"^[ \t]*#\s*(?:num_)?players:\s*([0-9]{1,9})\b", re.MULTILINE)
_SEAT = re.compile("[0-9]{1,9}")
_LEAST_INDEXED = 2_000_000  # characters; a smaller file is read by lines in under 0.1 s


class _NodeRecord(NamedTuple):
    """The part of a node's line after its name. Nodes with equal text share one record."""

    number: int  # among the file's records
    actor: int
    actions: tuple[str, ...] = ()
    probabilities: tuple[float, ...] = ()  # 1 for each action of a player
    payoffs: tuple[float, ...] = ()  # up to the last seat that the line names


class _Infoset(NamedTuple):
    """An information set as its first node showed it, against which later nodes are checked."""

    position: int  # among the actor's
    node: _NodeRecord
    line: int  # of that node


class _Visit(NamedTuple):
    """The nodes in depth-first order, in lists or arrays that determine all else about them."""

    records: Any  # each node's record
    edges: Any  # the edge to each node: 0 to the root, then each node's own in turn
    positions: Any  # the information set of each player's node


def parse_game(text: str, name: str, max_leaves: int = MAX_LEAVES) -> Game:
    """Parse the text of a .game file. An `InputError` names the line of any fault."""
    with garbage_collection_paused():
        if len(text) >= _LEAST_INDEXED:
            with suppress(Irregular):
                return _GameReader(text, name).indexed_game(text, max_leaves)
        return _GameReader(text, name).game(text, max_leaves)


def child_name(parent: str, actor: int, action: str) -> str:
    """Return the path of a node's child. The root is "", and no path ends in `/`."""
    return f"{parent}/{'C' if actor == CHANCE else f'P{actor + 1}'}:{action}"


class _GameReader:
    """A parser for one file.

    A node's name is normally its path from the root. In files exported from OpenSpiel the names are
    *opaque*: they are arbitrary, and a node lists its children's names as its actions.
    """

    def __init__(self, text: str, name: str) -> None:
        self._name, self._builder = name, NodeBuilder()
        header = _HEADER.match(text)[0]  # type: ignore[index]
        self._opaque = _OPAQUE.search(header) is not None
        declared = [int(count) for count in _PLAYERS.findall(header)]
        self._players = declared[-1] if declared else 0
        self._most_players = self._players or MAX_PLAYERS
        if declared and not 1 <= self._players <= MAX_PLAYERS:
            line = header.count("\n", 0, header.rindex("players:")) + 1
            raise self._error(line, f"expected 1 to {MAX_PLAYERS} players, found {self._players}")
        self._nodes: dict[str, int] = {}  # the line of each, until it is placed
        self._records: list[Any] = []  # of the node on each line
        self._listed: dict[str, int] = {}  # the line of a node's information set
        self._labels: dict[int, str] = {}  # of the information set on a line
        self._known: dict[str, _NodeRecord] = {}
        self._infosets: dict[int, _Infoset] = {}  # by the line that gives each
        self._set_labels: list[list[str]] = [[] for _ in range(self._most_players)]
        self._set_actions: list[list[tuple[str, ...]]] = [[] for _ in range(self._most_players)]

    def game(self, text: str, max_leaves: int) -> Game:
        """Read the file line by line."""
        self._read(text, max_leaves)
        return self._finish(self._visit())

    def indexed_game(self, text: str, max_leaves: int) -> Game:
        """Read the file by its `Index`, to the same game, or raise `Irregular`."""
        require(not self._opaque)
        found = index(text)
        try:
            for details in found.details:
                self._known[details] = self._node(details.split())
        except ValueError:
            raise Irregular from None
        known = list(self._known.values())
        actor = np.array([node.actor for node in known])[found.detail]
        require((actor == LEAF).sum() <= max_leaves and (actor[found.infoset >= 0] >= 0).all())
        endings = [self._endings(node.actor, node.actions)[::-1] for node in known]
        order, edges = tree_order(found, endings, MAX_FILE_DEPTH)

        moving = order[actor[order] >= 0]
        sets = np.where(found.infoset < 0, -1 - np.arange(len(order)), found.infoset)[moving]
        _, first, own = np.unique(sets, return_index=True, return_inverse=True)
        require((found.detail[moving] == found.detail[moving[first]][own]).all())
        positions = np.empty(len(first), np.int64)
        for place in np.argsort(first).tolist():
            node = known[found.detail[at := moving[first[place]]]]
            positions[place] = self._add_infoset(node, text[slice(*found.label[:, at])], "")
        return self._finish(_Visit(found.detail[order], edges, positions[own]))

    def _add_infoset(self, node: _NodeRecord, label: str, name: str) -> int:
        """Add the information set whose first node this is, and return its place in the actor's."""
        self._set_labels[node.actor].append(label or "/")
        self._set_actions[node.actor].append(self._action_labels(name, node.actions))
        return len(self._set_labels[node.actor]) - 1

    def _finish(self, visit: _Visit) -> Game:
        self._players = max(self._players, 1)
        self._fill_builder(visit)
        players = [f"Player {seat}" for seat in range(1, self._players + 1)]
        labels = map(unique_labels, self._set_labels)
        infosets = list(map(Infosets, players, labels, self._set_actions))
        return self._builder.finish(self._name, infosets, self._written_payoffs())

    def _read(self, text: str, max_leaves: int) -> None:
        """Note each line's node or information set."""
        lines = text.split("\n")
        records = self._records = [None] * (len(lines) + 1)
        known, nodes, leaves = self._known, self._nodes, 0
        slash = "" if self._opaque else "/"
        try:
            for line, content in enumerate(lines, 1):
                words = content.split(None, 2)
                if len(words) < 3 or words[0] != "node":
                    self._read_other(line, words)
                    continue
                _, name, details = words
                if (node := known.get(details)) is None:
                    node = known[details] = self._node(details.split())
                if (first := nodes.setdefault(name.rstrip(slash), line)) != line:
                    raise ValueError(
                        f"expected a new node, but {name!r:.200} is on line {first} too"
                    )
                records[line] = node
                if node.actor == LEAF and (leaves := leaves + 1) > max_leaves:
                    break
        except ValueError as error:
            raise self._error(line, str(error)) from None
        if leaves > max_leaves:
            raise too_many_leaves(self._name, max_leaves)
        for name, line in self._listed.items():
            if (own := nodes.get(name)) is None or records[own].actor < 0:
                found = "is not one" if own else "has no node line"
                raise self._error(line, f"expected players' nodes, but {name or '/'!r} {found}")

    def _read_other(self, line: int, words: list[str]) -> None:
        """Read a line that is not a whole node's."""
        if not words or words[0][0] == "#":
            return
        if words[0] not in ("node", "infoset"):
            raise ValueError(f"expected node, infoset or #, found {words[0]!r:.40}")
        if len(words) < 3:
            raise ValueError(f"expected a name and details after {words[0]}")
        self._labels[line], slash = words[1], "" if self._opaque else "/"
        for name in _after("nodes", words[2].split()):
            if (first := self._listed.setdefault(name.rstrip(slash), line)) != line:
                raise ValueError(
                    f"expected one information set for {name!r:.200}, which line {first} lists too"
                )

    def _visit(self) -> _Visit:
        """Go down from the root, and note each information set on the way."""
        visit, nodes, records, listed = _Visit([], [], []), self._nodes, self._records, self._listed
        endings, opaque, edges = cache(self._endings), self._opaque, 1
        # The nodes still to come: name, edge, and the parent's line, depth and first edge.
        pending = [(self._root(), 0, (0, -1, 0))]
        while pending:
            name, edge, parent = pending.pop()
            if (line := nodes.pop(name, None)) is None:
                wanted = f"a node {name!r:.200} of its own for action {edge - parent[2] + 1}"
                raise self._error(parent[0], f"expected {wanted}")
            node = records[line]
            visit.records.append(node.number)
            visit.edges.append(edge)
            if (actor := node.actor) == LEAF:
                continue
            if parent[1] + 1 == MAX_FILE_DEPTH:
                raise too_deep(self._name, MAX_FILE_DEPTH)
            moves = node.actions
            if actor != CHANCE:
                if (infoset := self._infosets.get(given := listed.get(name, line))) is None:
                    position = self._add_infoset(node, self._labels.get(given) or name, name)
                    infoset = self._infosets[given] = _Infoset(position, node, line)
                elif infoset.node is not node:
                    moves = self._checked_actions(given, line, node)
                visit.positions.append(infoset.position)
            own = line, parent[1] + 1, edges
            edge = edges = edges + len(moves)
            stem, last_first = ("", moves[::-1]) if opaque else (name, endings(actor, moves))
            for ending in last_first:
                edge -= 1
                pending.append((stem + ending, edge, own))
        for name, line in nodes.items():
            raise self._error(line, f"expected an action that leads to the node {name!r:.200}")
        return visit

    @staticmethod
    def _endings(actor: int, actions: tuple[str, ...]) -> list[str]:
        """Return what each action adds to a node's path, from the last action to the first."""
        return [child_name("", actor, action).rstrip("/") for action in reversed(actions)]

    def _fill_builder(self, visit: _Visit) -> None:
        """Work out the tree's columns and the payoffs from the order of the nodes."""
        known, record, edge = self._known.values(), np.array(visit.records), np.array(visit.edges)
        actor = np.array([node.actor for node in known], np.int32)[record]
        odds = np.array([share for node in known for share in node.probabilities])
        first_odds = offsets([len(node.actions) for node in known])
        odds_of_edge, owner = gather_runs(first_odds, record)
        columns = np.full((len(record), 4), -1, np.int32)
        columns[1:, 0] = parent = owner[edge[1:] - 1]
        columns[0, 1] = 0
        columns[1:, 1] = odds_of_edge[edge[1:] - 1] - first_odds[record[parent]]
        columns[:, 2] = actor
        columns[actor >= 0, 3] = visit.positions
        payoffs = np.zeros((len(known), self._players))
        for node in known:
            payoffs[node.number, : len(node.payoffs)] = node.payoffs
        if not self._opaque:
            moves = [node.actions for node in known]
            self._builder.outcomes = [moves[at] for at in record[actor == CHANCE].tolist()]
        self._builder.nodes.frombytes(columns.tobytes())
        self._builder.probability.frombytes(
            np.append(1.0, odds[odds_of_edge[edge[1:] - 1]]).tobytes()
        )
        self._builder.payoffs.frombytes(payoffs[record[actor == LEAF]].tobytes())

    def _node(self, words: list[str]) -> _NodeRecord:
        kind, *rest = words
        if kind in ("leaf", "terminal"):
            pairs = _pairs(_after("payoffs", rest) if rest not in ([], ["payoffs"]) else [], "1=-2")
            payoffs = {self._actor(seat): number(payoff) for seat, payoff in pairs}
            if len(payoffs) < len(pairs):
                raise ValueError("expected one payoff for each player, found two for one")
            seats = range(max(payoffs, default=-1) + 1)
            return _NodeRecord(
                len(self._known), LEAF, payoffs=tuple(payoffs.get(seat, 0.0) for seat in seats)
            )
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
        return _NodeRecord(len(self._known), actor, tuple(actions), probabilities)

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
            line = min(self._nodes.values(), default=1)
            what = "a node that no action leads to" if self._opaque else "a line for the node /"
            raise self._error(line, f"expected {what}, which is the root")
        return root

    def _checked_actions(self, given: int, line: int, node: _NodeRecord) -> tuple[str, ...]:
        """Check a node against its information set, and return its actions in the set's order."""
        _, first, first_line = self._infosets[given]
        if node.actor != first.actor:
            raise self._error(
                given, f"expected nodes of one player, unlike lines {first_line} and {line}"
            )
        if self._opaque and len(node.actions) == len(first.actions):
            return node.actions
        if node.actions != first.actions and set(node.actions) != set(first.actions):
            raise self._error(
                given, f"expected nodes with the same actions, unlike lines {first_line} and {line}"
            )
        return first.actions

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
