"""The game model, the built-in games, and the import and export of users' own games."""

from games.errors import InputError
from games.formats.files import export
from games.loading import load
from games.model import Game
from games.states import State, from_states

__all__ = ["Game", "InputError", "State", "export", "from_states", "load"]
