"""What is played: the array game model and the built-in games."""

from games.errors import InputError
from games.loading import load
from games.model import Game

__all__ = ["Game", "InputError", "load"]
