"""Read a game from Gambit's .efg format, in one pass and without recursion."""

from operator import add
from typing import NamedTuple

from games.building.node_builder import NodeBuilder, garbage_collection_paused, unique_labels
from games.building.rounding import Rounding
from games.building.sequence_form import Infosets
from games.formats import efg_syntax as syntax
from games.formats.efg_syntax import ParseError
from games.limits import MAX_FILE_DEPTH, MAX_LEAVES, too_deep, too_many_leaves
from games.model import CHANCE, LEAF, Game

Numbers = tuple[float, ...]


class _Moves(NamedTuple):
    """The actions of an information set as the file labels them, with their probabilities."""

    written: tuple[str, ...]
    probabilities: Numbers  # 1 for each action of a player


class _NumberedTable:
    """The information sets of one actor, or the outcomes, by their numbers in the file.

    An entry's details are given where it first appears, and may be repeated later.
    """

    def __init__(self, what: str, details: str) -> None:
        self._what, self._details = what, details
        self.index: dict[str, int] = {}
        self.labels: list[str | None] = []  # as written, with their quotes
        self.values: list = []

    def register(self, number: str, label: str | None, value: object) -> int:
        """Return the index of entry `number`, adding it if new and checking it if repeated."""
        index = self.index.get(number)
        if index is None:
            if value is None:
                raise ValueError(
                    f"expected {self._details} at the first mention of {self._of(number)}"
                )
            index = self.index[number] = len(self.values)
            self.labels.append(label)
            self.values.append(value)
        elif value is not None and value is not self.values[index] and value != self.values[index]:
            raise ValueError(f"expected the {self._details} that {self._of(number)} had before")
        elif label != self.labels[index] and label not in (None, '""'):
            if self.labels[index] not in (None, '""'):
                raise ValueError(
                    f"expected the label {self.labels[index]:.40} that {self._of(number)} "
                    f"had before, found {label:.40}"
                )
            self.labels[index] = label
        return index

    def _of(self, number: str) -> str:
        return self._what.format(number[:20])


def parse_efg(text: str, name: str, max_leaves: int = MAX_LEAVES) -> Game:
    """Parse the text of a .efg file. An `InputError` names the line of any fault."""
    with syntax.errors_with_line(text, name), garbage_collection_paused():
        return _EfgReader(text, name, max_leaves).game()


class _EfgReader:
    """A parser for one file, which lists its nodes in depth-first order."""

    def __init__(self, text: str, name: str, max_leaves: int) -> None:
        self._text, self._name, self._max_leaves = text, name, max_leaves
        self._players, self._start = syntax.header(text)
        self._actors = {str(seat + 1): seat for seat in range(len(self._players))}
        self._infosets = [
            *(
                _NumberedTable(f"player {s}'s information set {{}}", "actions")
                for s in self._actors
            ),
            _NumberedTable(
                "chance's information set {}", "actions and probabilities"
            ),  # at CHANCE, -1
        ]
        self._outcomes = _NumberedTable("outcome {}", "payoffs")
        self._builder = NodeBuilder()
        self._builder.title = syntax.title(text)
        # Most lists recur word for word, so each is parsed once.
        self._known_moves: dict[tuple[bool, str], _Moves] = {}
        self._known_payoffs: dict[str, Numbers] = {}

    def game(self) -> Game:
        self._nodes()
        infosets = []
        for player, table in zip(unique_labels(self._players), self._infosets, strict=False):
            actions = {
                written: unique_labels(written) for written in {m.written for m in table.values}
            }
            labels = unique_labels([syntax.unquoted(label) for label in table.labels], table.index)
            infosets.append(Infosets(player, labels, [actions[m.written] for m in table.values]))
        written = (word for body in self._known_payoffs for word in syntax.items(body))
        return self._builder.finish(self._name, infosets, written)

    def _nodes(self) -> None:
        builder, text, position = self._builder, self._text, self._start
        # The nodes still to come, the next last: parent, action, odds, depth, payoffs so far.
        nothing: Numbers = (0.0,) * len(self._players)
        pending = [(-1, 0, 1.0, 0, nothing)]
        node = leaves = 0
        while pending:
            parent, action, probability, depth, earned = pending.pop()
            match = syntax.NODE.match(text, position)
            if match is None:
                raise syntax.node_error(text, position)
            kind, player, number, label, moves, outcome, outcome_label, payoffs = match.groups()
            try:
                if outcome != "0" or payoffs is not None:
                    gained = self._outcome(outcome, outcome_label, payoffs)
                    earned = gained if earned is nothing else tuple(map(add, earned, gained))
                if kind != "t":
                    actor, infoset, probabilities = self._infoset(player, number, label, moves)
            except ValueError as error:
                raise ParseError(match.start(1), str(error)) from None
            if kind == "t":
                actor, infoset = LEAF, -1
                builder.payoffs.extend(earned)
                leaves += 1
            else:
                for move in range(len(probabilities) - 1, -1, -1):
                    pending.append((node, move, probabilities[move], depth + 1, earned))
                if depth == MAX_FILE_DEPTH:
                    raise too_deep(self._name, MAX_FILE_DEPTH)
            if leaves + len(pending) > self._max_leaves:  # each pending node has a leaf below it
                raise too_many_leaves(self._name, self._max_leaves)
            builder.nodes.extend((parent, action, actor, infoset))
            builder.probability.append(probability)
            node, position = node + 1, match.end()

    def _infoset(
        self, player: str | None, number: str, label: str | None, body: str | None
    ) -> tuple[int, int, Numbers]:
        """Return a node's actor, its information set's index, and its actions' probabilities."""
        actor = CHANCE if player is None else self._actors.get(player)
        if actor is None:
            raise ValueError(f"expected a player from 1 to {len(self._actors)}, found {player:.20}")
        moves = None
        if body is not None:
            key = (player is None, body)
            if (moves := self._known_moves.get(key)) is None:
                moves = self._known_moves[key] = _moves(*key, self._builder.rounding)
        table = self._infosets[actor]
        index = table.register(number, label, moves)
        if actor == CHANCE:
            self._builder.outcomes.append(table.values[index].written)
        return actor, index, table.values[index].probabilities

    def _outcome(self, number: str, label: str | None, body: str | None) -> Numbers:
        payoffs = None
        if body is not None and (payoffs := self._known_payoffs.get(body)) is None:
            payoffs = self._known_payoffs[body] = syntax.payoffs(body, len(self._players))
        if number == "0":  # which is no outcome to refer back to, so each node has its own
            return payoffs or (0.0,) * len(self._players)
        return self._outcomes.values[self._outcomes.register(number, label, payoffs)]


def _moves(by_chance: bool, body: str, rounding: Rounding) -> _Moves:
    items = syntax.items(body)
    if not items:
        raise ValueError("expected at least one action")
    if not by_chance:
        return _Moves(tuple(syntax.labels(items, "an action")), (1.0,) * len(items))
    written = tuple(syntax.labels(items[::2], "an action"))
    probabilities = [syntax.number(item) for item in items[1::2]]
    if len(probabilities) < len(written):
        raise ValueError("expected a probability after each of chance's actions")
    return _Moves(written, rounding.distribution(probabilities, items[1::2]))
