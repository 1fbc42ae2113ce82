"""Games as lists of paths to leaves, and strategies as lotteries, in exact fractions."""

from fractions import Fraction
from typing import Any, NamedTuple

from games.errors import InputError
from games.model import LEAF, Game

MAX_NODES, MAX_INFOSETS, MAX_DEPTH = 200_000, 20_000, 400


class Move(NamedTuple):
    """One player's action at one information set, each given by its index."""

    player: int
    infoset: int
    action: int


Path = tuple[Move, ...]  # in the order played, without the moves that have no alternative
Lottery = list[tuple[Fraction, dict[tuple[int, int], list[Fraction]]]]  # by player and infoset


class Invalid(Exception):
    """A claim of the file's does not hold."""


def too_large(game: Game, reason: str) -> InputError:
    """Return the error that refuses a game beyond the checker's limits."""
    return InputError(
        f"{game.name} is too large for the independent checker: {reason}. "
        "Verify it without --independent"
    )


class ExactTree:
    """A game tree as each leaf's path, chance probability and payoffs."""

    def __init__(self, game: Game) -> None:
        if game.tree is None:
            raise InputError(f"the independent checker needs a game tree, and {game.name} has none")
        if len(game.tree.parent) > MAX_NODES:
            raise too_large(game, f"it has over {MAX_NODES:,} nodes")
        if sum(len(player.infoset_labels) for player in game.players) > MAX_INFOSETS:
            raise too_large(game, f"it has over {MAX_INFOSETS:,} information sets")
        self.game = game
        self.leaves: list[tuple[Path, Fraction, list[float]]] = []
        self.own_path: dict[tuple[int, int], Path] = {}  # a player's moves before an infoset
        self._numbers = [{s: i for i, s in enumerate(p.infoset_labels)} for p in game.players]
        parents, actions, probabilities, actors, infosets = (array.tolist() for array in game.tree)
        payoffs = iter(game.payoffs.T.tolist())
        reached: list[tuple[Path, Fraction, int]] = []
        for node, parent in enumerate(parents):
            path, chance, depth = reached[parent] if node else ((), Fraction(1), 0)
            if depth > MAX_DEPTH:
                raise too_large(game, f"a play has over {MAX_DEPTH} moves")
            if node and actors[parent] >= 0:
                path += self.choice(Move(actors[parent], infosets[parent], actions[node]))
            elif node:
                chance *= Fraction(probabilities[node])
            reached.append((path, chance, depth + 1))
            if (actor := actors[node]) == LEAF:
                self.leaves.append((path, chance, next(payoffs)))
            elif actor >= 0:
                self.own_path[actor, infosets[node]] = moves_of(path, (actor,))

    def actions(self, player: int, infoset: int) -> int:
        """Return the number of actions at a player's information set."""
        return len(self.game.players[player].action_labels[infoset])

    def choice(self, move: Move) -> Path:
        """Return `move` as a path, which is empty if the move had no alternative."""
        return (move,) if self.actions(move.player, move.infoset) > 1 else ()

    def move(self, seat: int, infoset: str, action: str) -> Move:
        """The move that these labels name."""
        for player in self.game.players_of([seat]):
            if (number := self._numbers[player].get(infoset)) is not None:
                labels = self.game.players[player].action_labels[number]
                if action in labels:
                    return Move(player, number, labels.index(action))
        raise Invalid(f"seat {seat} has no action {action!r} at {infoset!r}")

    def lottery(self, written: Any, side: tuple[int, ...]) -> Lottery:
        """A side's strategy, from the file's JSON."""
        lone = isinstance(written, dict)
        entries: list[Any] = [{"probability": 1, "plans": written}] if lone else written
        seats, lottery = sorted(map(str, self.game.seats_of(side))), []
        shares = _distribution([entry["probability"] for entry in entries])
        for share, entry in zip(shares, entries, strict=True):
            if sorted(entry["plans"]) != seats:
                raise Invalid(f"a strategy must have a plan for each of seats {','.join(seats)}")
            choices = {}
            for seat, plan in entry["plans"].items():
                if isinstance(plan, str):
                    raise too_large(self.game, "its lotteries are so long that they are packed")
                for infoset, choice in plan.items():
                    named = choice if isinstance(choice, dict) else {choice: 1}
                    probabilities = _distribution(list(named.values()))
                    moves = [self.move(int(seat), infoset, action) for action in named]
                    row = choices[moves[0][:2]] = [Fraction(0)] * self.actions(*moves[0][:2])
                    for move, probability in zip(moves, probabilities, strict=True):
                        row[move.action] = probability
            lottery.append((share, choices))
        return lottery


def moves_of(path: Path, players: tuple[int, ...]) -> Path:
    """Return the moves of `path` that `players` make."""
    return tuple(move for move in path if move.player in players)


def probability(lottery: Lottery, path: Path) -> Fraction:
    """Return the probability that a side playing `lottery` makes every move of `path`."""
    total = Fraction(0)
    for share, choices in lottery:
        for player, infoset, action in path:
            if not share:
                break
            if (player, infoset) not in choices:
                raise Invalid(f"seat {player + 1}'s plan leaves out an information set it reaches")
            if (probabilities := choices[player, infoset][action]) != 1:
                share = share * probabilities if probabilities else probabilities
        if share:
            total += share
    return total


def _distribution(numbers: list[Any]) -> list[Fraction]:
    """Convert written probabilities to fractions, adjusting the largest so they sum to 1."""
    if not all(type(number) in (int, float) and 0 <= number < 2 for number in numbers):
        raise Invalid("a probability is not a number from 0 to 1")
    shares = [Fraction(number) for number in numbers]
    if abs(missing := 1 - sum(shares, Fraction(0))) > 1e-9:
        raise Invalid(f"some probabilities add up to {float(sum(shares)):.10g}, not 1")
    shares[shares.index(max(shares))] += missing
    return shares
