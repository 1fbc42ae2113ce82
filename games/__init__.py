"""The game model, the built-in games, and the import and export of users' own games."""

from games.errors import InputError
from games.formats.files import export
from games.loading import load
from games.model import Game
from games.oracles.plan_lists import from_plans
from games.oracles.protocol import Oracles, Query
from games.states import State, from_states

__all__ = [
    "Game",
    "InputError",
    "Oracles",
    "Query",
    "State",
    "export",
    "from_plans",
    "from_states",
    "load",
]
