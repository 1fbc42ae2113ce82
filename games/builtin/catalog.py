"""Every built-in game. A new family is one file and one entry here."""

from games.builtin.avalon.family import AVALON
from games.builtin.family import Family, OracleFamily
from games.builtin.goofspiel import GOOFSPIEL
from games.builtin.hats import HATS
from games.builtin.liars_dice import LIARS_DICE
from games.builtin.network.options import NETWORK
from games.builtin.poker import KUHN, LEDUC
from games.builtin.pursuit import PURSUIT
from games.builtin.random_team import RANDOM
from games.builtin.secret import SECRET
from games.builtin.signalling import SIGNALLING
from games.builtin.transit import TRANSIT
from games.builtin.tricks import TRICKS

FAMILIES: dict[str, Family | OracleFamily] = {
    family.name: family
    for family in (
        KUHN,
        LEDUC,
        LIARS_DICE,
        GOOFSPIEL,
        TRICKS,
        PURSUIT,
        NETWORK,
        SECRET,
        SIGNALLING,
        HATS,
        AVALON,
        RANDOM,
        TRANSIT,
    )
}
