"""Seeded random team games, which give a comparison as many instances as it needs.

Chance deals each player a private type. The players then move in turn, for some rounds. Whether one
player sees another's move is drawn once for the game, and so is the payoff at each leaf.
"""

from string import ascii_lowercase

import numpy as np

from games.arrays import Floats, Ints
from games.building.level_builder import LevelBuilder
from games.builtin.family import Family
from games.model import Game
from games.specs import Option

_PAYOFF_STEPS = 64  # a power of two, so that the payoffs add up to zero exactly


def _build(
    name: str, members: int, depth: int, types: int, actions: int, visibility: float, seed: int
) -> Game:
    players, moves = members + 1, (members + 1) * depth
    # NumPy promises that a bit generator's stream never changes, but not its distributions'.
    payoff_bits, sight_bits = (np.random.PCG64([seed, stream]) for stream in range(2))
    sees = _uniform(sight_bits, players * moves).reshape(players, moves) < visibility
    words = tuple(ascii_lowercase[:actions])
    levels = LevelBuilder([*(f"Member {seat}" for seat in range(1, players)), "Opponent"])
    _, deal = levels.draw(types**players)
    # For each player, the index of what they know at each frontier node, and each index's label.
    known: list[Ints] = [deal // types**player % types for player in range(players)]
    labels = [[f"type {n}" for n in range(1, types + 1)] for _ in range(players)]
    for move in range(moves):
        mover = move % players
        parent, action = levels.decide(
            mover, known[mover], labels[mover], [words] * len(labels[mover])
        )
        for player in range(players):
            known[player] = known[player][parent]
            if move >= moves - players + player:  # the player has no move left
                continue
            seen = player == mover or sees[player, move]
            known[player] = known[player] * actions + action if seen else known[player]
            labels[player] = [f"{a} {b}" for a in labels[player] for b in (words if seen else "?")]
    leaves = len(known[0])
    payoff = np.floor(_uniform(payoff_bits, leaves) * (2 * _PAYOFF_STEPS + 1)) / _PAYOFF_STEPS - 1
    levels.end(np.ones(leaves, bool), np.outer([*[1] * members, -members], payoff))
    return levels.finish(name)


def _uniform(bits: np.random.PCG64, count: int) -> Floats:
    return (np.asarray(bits.random_raw(count)) >> np.uint64(11)) / 2.0**53


def _leaves(members: int, depth: int, types: int, actions: int, **_: float) -> int:
    return (types * actions**depth) ** (members + 1)


RANDOM = Family(
    "random",
    "A seeded random game of a team against one opponent, with private types and hidden moves",
    (
        Option("members", int, 2, "players in the team", minimum=1, maximum=15),
        Option("depth", int, 2, "moves of each player", minimum=1, maximum=32),
        Option("types", int, 3, "private types of each player", minimum=1, maximum=10_000),
        Option("actions", int, 2, "actions at each move", minimum=2, maximum=26),
        Option("visibility", float, 0.5, "chance that a player sees another's move", 0, 1),
        Option("seed", int, 0, "picks the game", minimum=0, always_shown=True),
    ),
    _leaves,
    _build,
    players=lambda options: options["members"] + 1,
)
