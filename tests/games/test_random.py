"""The random family: its options mean what they say, and a name always gives the same game."""

import numpy as np
import pytest

from games import load
from games.loading import prepare


@pytest.mark.parametrize(
    ("visibility", "sequences"),
    # Each type has 2 actions at each information set, and there is the empty sequence.
    [(0, [1 + 3 * 2 * (1 + 2)] * 3), (1, [1 + 3 * 2 * (2**n + 2 ** (n + 3)) for n in range(3)])],
)
def test_visibility_runs_from_blind_to_public(visibility, sequences):
    game = load(f"random:visibility={visibility}")
    assert [player.flow.edges for player in game.players] == sequences


@pytest.mark.parametrize("options", ["members=1,depth=3", "members=3,depth=1,actions=3", "types=1"])
def test_it_is_zero_sum_and_of_the_stated_size(options):
    recipe = prepare(f"random:{options}")
    game = recipe.build()
    assert (game.leaves, len(game.players)) == (recipe.leaves, recipe.players)
    assert not np.sum(game.payoffs, axis=0).any()


def test_the_seed_alone_picks_the_game():
    prints = [load(f"random:seed={seed}").fingerprint for seed in (0, 1, 0)]
    assert prints[0] == prints[2] != prints[1]
    assert prints[0][:16] == "cf303f54501c7e65"  # stored runs know a built-in game only by its name
