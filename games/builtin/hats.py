"""The hat puzzle, with the hats chosen by an opponent.

Each member sees the others' hats, and guesses their own or passes. The team wins if somebody is
right and nobody is wrong. With three members TMECor is 3/4, and the TME is 1/2.
"""

from itertools import product

import numpy as np

from games.building.level_builder import LevelBuilder
from games.builtin.family import Family
from games.model import Game
from games.specs import Option

_ACTIONS = ("red", "blue", "pass")


def _build(name: str, members: int) -> Game:
    levels = LevelBuilder([*(f"Member {seat}" for seat in range(1, members + 1)), "Opponent"])
    choices = ["".join(hats) for hats in product("RB", repeat=members)]
    _, choice = levels.decide(members, np.zeros(1, int), ["hats"], [choices])
    right = wrong = np.zeros(len(choice), bool)
    for member in range(members):
        views = [f"sees {hats[:member]}?{hats[member + 1 :]}" for hats in choices]
        labels, view = np.unique(views, return_inverse=True)
        parent, guess = levels.decide(
            member, view[choice], labels.tolist(), [_ACTIONS] * len(labels)
        )
        choice = choice[parent]
        hat = choice >> (members - 1 - member) & 1
        right, wrong = right[parent] | (guess == hat), wrong[parent] | (guess == 1 - hat)
    levels.end(np.ones(len(choice), bool), np.outer([1 / members] * members + [-1], right & ~wrong))
    return levels.finish(name)


HATS = Family(
    "hats",
    "Members see each other's hats, which the opponent chose, and guess their own or pass",
    (Option("members", int, 3, "members of the team", minimum=2, maximum=16),),
    lambda members: 6**members,
    _build,
    players=lambda options: options["members"] + 1,
)
