"""Write a game in the part of the .efg format that both Gambit and OpenSpiel read.

OpenSpiel needs spaces around braces, full details at every node, information sets numbered from
1, no escapes, and fractions of 32-bit integers. Gambit needs probabilities that add up exactly,
no player called Chance, and labels without control characters or repeated spaces. Some of its
versions take only ASCII in labels.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache, lru_cache, reduce

import numpy as np

from games.building.node_builder import unique_labels
from games.model import CHANCE, LEAF, Game, Player, Tree

_UNPRINTABLE = re.compile("[^ -~]")
_RESERVED_NAMES = {"Chance": "Chance (player)"}
_MAX_INT = 2**31 - 1
_EXACT = Context(prec=400)  # holds the sum of any floats from 0 to 1, written in 17 digits


def efg_lines(game: Game, tree: Tree) -> Iterator[str]:
    """Yield the lines of the .efg file for `game`, whose tree is `tree`."""
    seats = [player.name.strip() for player in game.players]
    names = " ".join(_quoted([_RESERVED_NAMES.get(name, name) for name in seats]))
    yield f'EFG 2 R {_quoted([game.name])[0]} {{ {names} }}\n""\n\n'
    decisions = [_decisions(seat, player) for seat, player in enumerate(game.players, 1)]
    first_child, children = tree.children()
    payoffs = np.ascontiguousarray(game.payoffs.T)
    units = np.abs(game.payoffs).max(axis=1).clip(max=1.0).tolist()
    # Memory views index at the speed of lists, without a Python object for each entry.
    actors, infosets, firsts = tree.actor.data, tree.infoset.data, first_child.data
    leaf, ordered = (np.cumsum(tree.actor == LEAF) - 1).data, children.data
    probabilities = tree.probability[children].data
    outcomes: dict[bytes, str] = {}
    chance_actions = cache(_chance_actions)
    stack, draws = [0], 0
    while stack:
        node = stack.pop()
        if (actor := actors[node]) == LEAF:
            row = payoffs[leaf[node]]
            if (line := outcomes.get(key := row.tobytes())) is None:
                numbers = ", ".join(map(_payoff, row.tolist(), units))
                line = outcomes[key] = f't "" {len(outcomes) + 1} "" {{ {numbers} }}\n'
            yield line
            continue
        start, stop = firsts[node], firsts[node + 1]
        stack += ordered[start:stop][::-1]
        if actor == CHANCE:
            draws += 1
            yield f'c "" {draws} "" {{ {chance_actions(*probabilities[start:stop])} }} 0\n'
        else:
            yield decisions[actor][infosets[node]]


def _decisions(seat: int, player: Player) -> list[str]:
    """Return, for each of a player's information sets, the line that its nodes get."""
    actions = cache(lambda labels: " ".join(_quoted(labels)))
    pairs = zip(_quoted(player.infoset_labels), player.action_labels, strict=True)
    return [
        f'p "" {seat} {number} {label} {{ {actions(tuple(labels))} }} 0\n'
        for number, (label, labels) in enumerate(pairs, 1)
    ]


def _quoted(labels: Sequence[str]) -> list[str]:
    """Quote labels, making them distinct and replacing characters that readers disagree on."""
    plain = [" ".join(label.replace('"', "'").replace("\\", "/").split()) for label in labels]
    printable = [_UNPRINTABLE.sub(_in_ascii, unicodedata.normalize("NFC", each)) for each in plain]
    return [f'"{label}"' for label in unique_labels(printable)]


def _in_ascii(character: re.Match[str]) -> str:
    """Write a letter without its accents, and any other character as its code point."""
    base = unicodedata.normalize("NFD", character[0])[0]
    return base if base.isascii() and base.isalpha() else f"<U+{ord(character[0]):04X}>"


def _chance_actions(*probabilities: float) -> str:
    """Write a chance node's actions, with probabilities that add up to exactly 1."""
    fractions = [_fraction(share, 10**9) for share in probabilities]
    if None not in fractions and sum(filter(None, fractions)) == 1:
        written = list(map(str, fractions))
    else:
        decimals = [Decimal(repr(share)) for share in probabilities]
        largest = probabilities.index(max(probabilities))
        decimals[largest] = reduce(_EXACT.subtract, decimals, _EXACT.add(1, decimals[largest]))
        written = [f"{share:f}" for share in decimals]
    return " ".join(f'"{action}" {share}' for action, share in enumerate(written, 1))


def _payoff(value: float, unit: float) -> str:
    """Write a payoff, as a fraction if it is one, so that thirds of a pot still add up to 0."""
    fraction = _fraction(value, 10**4, unit)
    return f"{Decimal(repr(value)):f}" if fraction is None else str(fraction)


@lru_cache(maxsize=4096)
def _fraction(value: float, denominator: int, unit: float = 0.0) -> Fraction | None:
    """Return the small fraction that equals `value` up to floating-point error, or None.

    The error allowed is relative to the larger of `value` and `unit`.
    """
    fraction = Fraction(value).limit_denominator(denominator)
    close = abs(float(fraction) - value) <= 2e-15 * max(abs(value), unit)
    return fraction if close and abs(fraction.numerator) <= _MAX_INT else None
