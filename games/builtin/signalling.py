"""The signalling game, the smallest in which a team needs a secret code (Zhang 2026).

The sender sees a fair bit and sends a public one. The team wins if the receiver guesses the first
bit and the opponent does not. TMECor is 1/2, and the TME is 1/4.
"""

import numpy as np

from games.building.level_builder import LevelBuilder
from games.builtin.family import Family
from games.model import Game

_SHARES = [0.5, 0.5, -1.0]  # of a win


def _build(name: str) -> Game:
    bits, heard = ("0", "1"), ["heard a", "heard b"]
    levels = LevelBuilder(["Sender", "Receiver", "Opponent"])
    _, bit = levels.draw(2)
    parent, word = levels.decide(0, bit, ["bit 0", "bit 1"], [("a", "b")] * 2)
    bit = bit[parent]
    parent, guess = levels.decide(1, word, heard, [bits] * 2)
    right = guess == bit[parent]
    levels.end(~right, np.zeros((3, 4)))
    bit, word = bit[parent][right], word[parent][right]
    parent, guess = levels.decide(2, word, heard, [bits] * 2)
    levels.end(np.ones(8, bool), np.outer(_SHARES, guess != bit[parent]))
    return levels.finish(name)


SIGNALLING = Family(
    "signalling",
    "A sender's public bit must tell the receiver a secret bit, and mislead the opponent",
    (),
    lambda: 12,
    _build,
    players=lambda options: 3,
)
