"""Build a game from states that are described in Python."""

from games.formats.openspiel import from_object, is_openspiel
from games.model import Game
from games.usercode.protocol import State
from games.usercode.walk import walk

__all__ = ["State", "from_states"]


def from_states(root: State, name: str = "game", *, max_leaves: int | None = None) -> Game:
    """Build a game by enumerating every state that can follow `root`.

    Args:
        root: The first state. It may also be an OpenSpiel game or state.
        name: The name for the game.
        max_leaves: The most leaves to accept. The default is 5 million.

    Returns:
        The game, as frozen arrays.

    Raises:
        InputError: The game is too large or has imperfect recall, or its states break the rules of
            `State`.
    """
    if is_openspiel(root):
        return from_object(root, name, max_leaves)
    builder, infosets = walk(root, name, max_leaves, lambda state, action: str(action))
    return builder.finish(name, infosets)
