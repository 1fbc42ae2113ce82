"""A secret passed in public: a small game in which coordination is worth almost everything.

With a one-time pad the team gets 1 - 1/size. Without shared randomness it gets 0.
"""

from string import ascii_lowercase

import numpy as np

from games.building.level_builder import LevelBuilder
from games.builtin.family import Family
from games.model import Game
from games.specs import Option


def _build(name: str, size: int) -> Game:
    secrets, words = tuple(map(str, range(size))), tuple(ascii_lowercase[:size])
    heard = [f"heard {word}" for word in words]
    levels = LevelBuilder(["Sender", "Receiver", "Eavesdropper"])
    _, secret = levels.draw(size)
    _, word = levels.decide(0, secret, [f"secret {s}" for s in secrets], [words] * size)
    parent, _ = levels.decide(1, word, heard, [secrets] * size)
    levels.decide(2, word[parent], heard, [secrets] * size)
    truth, _, received, overheard = np.indices((size,) * 4).reshape(4, -1)
    lead = (received == truth).astype(float) - (overheard == truth)
    levels.end(np.ones(len(lead), bool), np.outer([0.5, 0.5, -1], lead))
    return levels.finish(name)


SECRET = Family(
    "secret",
    "A sender tells a receiver a secret in one word, which an eavesdropper hears too",
    (Option("size", int, 3, "secrets, and words", minimum=2, maximum=26, always_shown=True),),
    lambda size: size**4,
    _build,
    players=lambda options: 3,
)
