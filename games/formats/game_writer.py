"""Write a game in the .game format.

LiteEFG needs the number of players in the header, nodes before information sets, no empty line
and no space at the end of one.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from games.building.node_builder import unique_labels
from games.errors import InputError
from games.formats.game_reader import child_name
from games.model import CHANCE, LEAF, Game, Tree

MAX_DEPTH = 1_000  # every name spells out its path, so a file grows with the square of this


def game_lines(game: Game, tree: Tree) -> Iterator[str]:
    """Yield the lines of the .game file for `game`, whose tree is `tree`."""
    yield f"# Game: {' '.join(game.name.split())}\n"
    yield f"# Opt {{\n#     num_players: {len(game.players)},\n# }}\n"
    first_child, children = tree.children()
    payoffs = np.ascontiguousarray(game.payoffs.T)
    # Memory views index at the speed of lists, without a Python object for each entry.
    actors, infosets, firsts = tree.actor.data, tree.infoset.data, first_child.data
    leaf, ordered = (np.cumsum(tree.actor == LEAF) - 1).data, children.data
    probabilities = tree.probability[children].data
    members: list[list[list[str]]] = [[[] for _ in p.infoset_labels] for p in game.players]
    words = cache(_actions)
    stack = [(0, "", 0)]
    while stack:
        node, path, depth = stack.pop()
        actor, name, start, stop = actors[node], path or "/", firsts[node], firsts[node + 1]
        if actor == LEAF:
            pairs = (f"{seat}={x!r}" for seat, x in enumerate(payoffs[leaf[node]].tolist(), 1))
            yield f"node {name} leaf payoffs {' '.join(pairs)}\n"
            continue
        if depth == MAX_DEPTH:
            raise InputError(
                f"{game.name} has a play of over {MAX_DEPTH:,} moves, which is too deep for the "
                "names in a .game file; export it as .efg"
            )
        if actor == CHANCE:
            actions = tuple(map(str, range(1, stop - start + 1)))
            pairs = (
                f"{a}={share!r}"
                for a, share in zip(actions, probabilities[start:stop], strict=True)
            )
            yield f"node {name} chance actions {' '.join(pairs)}\n"
        else:
            actions = words(tuple(game.players[actor].action_labels[infosets[node]]))
            members[actor][infosets[node]].append(name)
            yield f"node {name} player {actor + 1} actions {' '.join(actions)}\n"
        for child, action in zip(ordered[start:stop][::-1], actions[::-1], strict=True):
            stack.append((child, child_name(path, actor, action), depth + 1))
    for labels, nodes in zip(_infoset_labels(game), members, strict=True):
        for label, names in zip(labels, nodes, strict=True):
            yield f"infoset {label} nodes {' '.join(names)}\n"


def _infoset_labels(game: Game) -> list[Sequence[str]]:
    """Return each player's labels, prefixed by their seats if two players share a label."""
    labels = [_words(player.infoset_labels) for player in game.players]
    if len(set().union(*labels)) == sum(map(len, labels)):
        return list(labels)
    return [[f"P{seat}:{label}" for label in own] for seat, own in enumerate(labels, 1)]


def _actions(labels: Sequence[str]) -> tuple[str, ...]:
    return _words([label.replace("/", "|") for label in labels])


def _words(labels: Sequence[str]) -> tuple[str, ...]:
    """Replace the white space in labels by underscores, and keep the labels distinct."""
    return unique_labels(["_".join(label.split()) for label in labels], separator="_#")
