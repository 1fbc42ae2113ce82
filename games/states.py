"""Build a game from states that are described in Python."""

from games.formats.openspiel import from_object, is_openspiel
from games.model import Game
from games.usercode.protocol import State
from games.usercode.walk import walk

__all__ = ["State", "from_states"]


def from_states(root: State, name: str = "game", *, max_leaves: int | None = None) -> Game:
    """The game that starts at `root`, which may also be an OpenSpiel game or state.

    Raises `InputError` if it is too large or inconsistent.
    """
    if is_openspiel(root):
        return from_object(root, name, max_leaves)
    builder, infosets = walk(root, name, max_leaves, lambda state, action: str(action))
    return builder.finish(name, infosets)
