"""Build a game from states that are described in Python."""

from games.building.recall import allowing_imperfect_recall
from games.formats.openspiel import from_object, is_openspiel
from games.model import Game
from games.usercode.protocol import State
from games.usercode.roles import has_hidden_roles, split_game
from games.usercode.walk import walk

__all__ = ["State", "from_states"]


def from_states(
    root: State,
    name: str = "game",
    *,
    max_leaves: int | None = None,
    imperfect_recall: bool = False,
) -> Game:
    """Build a game by enumerating every state that can follow `root`.

    Args:
        root: The first state. It may also be an OpenSpiel game or state.
        name: The name for the game.
        max_leaves: The most leaves to accept. The default is 5 million.
        imperfect_recall: Whether to accept a forgetful player, as a team with one payoff.

    Returns:
        The game, as frozen arrays.

    Raises:
        InputError: The game is too large or has imperfect recall that is not allowed, or its
            states break the rules of `State`.
    """
    with allowing_imperfect_recall(imperfect_recall):
        if is_openspiel(root):
            return from_object(root, name, max_leaves)
        builder, infosets = walk(root, name, max_leaves, lambda state, action: str(action))
        game = builder.finish(name, infosets)
        return split_game(game, root) if has_hidden_roles(root) else game
