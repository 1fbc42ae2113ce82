"""What is played: the array game model, the built-in games, and users' own."""

from games.errors import InputError
from games.exchange.files import export
from games.exchange.states import State, from_states
from games.loading import load
from games.model import Game

__all__ = ["Game", "InputError", "State", "export", "from_states", "load"]
