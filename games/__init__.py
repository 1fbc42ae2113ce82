"""What is played: the array game model, the built-in games, and users' own."""

from games.errors import InputError
from games.formats.files import export
from games.loading import load
from games.model import Game
from games.states import State, from_states

__all__ = ["Game", "InputError", "State", "export", "from_states", "load"]
