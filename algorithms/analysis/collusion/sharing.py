"""The game in which a team's members tell each other all that they see.

A tree says what a player knows only at their turns. So the members pool what they know of the
opening deal at the start, and after that, what each has seen and done whenever that one moves.
They are then one player, with perfect recall.
"""

import numpy as np

from algorithms.model.problem import Problem
from games.arrays import Ints, distinct_columns
from games.building.sequence_form import Infosets, from_tree
from games.kernel import kernel
from games.model import CHANCE, Game, Tree


def sharing_game(problem: Problem) -> Game:
    """Return the game with the team merged into seat 1, and the opponents after it in order."""
    game, tree, team = problem.game, problem.game.tree, list(problem.team)
    assert tree is not None, "only two-player games come without a tree"
    deal = _deals(tree)
    hands = distinct_columns([_hands(tree, deal, member) for member in team])[1]
    ours = np.isin(tree.actor, team)
    nodes = np.flatnonzero(ours)
    seen = np.full(len(ours), -1)
    seen[nodes] = distinct_columns([hands[deal[nodes]], tree.actor[nodes], tree.infoset[nodes]])[1]
    pooled = _pooled(tree, seen)
    examples = nodes[np.unique(pooled[nodes], return_index=True)[1]]
    actions = [game.players[tree.actor[n]].action_labels[tree.infoset[n]] for n in examples]
    infosets = [Infosets("Team", list(map(str, range(len(actions)))), actions)]
    actor = np.where(ours, 0, tree.actor)
    for seat, player in enumerate(problem.opponents, 1):
        own = game.players[player]
        infosets.append(Infosets(own.name, own.infoset_labels, own.action_labels))
        actor[tree.actor == player] = seat
    merged = tree._replace(actor=actor, infoset=np.where(ours, pooled, tree.infoset))
    payoffs = np.vstack((problem.payoff, game.payoffs[list(problem.opponents)]))
    return from_tree(f"{game.name} with shared information", merged, payoffs, infosets)


def _hands(tree: Tree, deal: Ints, player: int) -> np.ndarray:
    """A label for each deal, equal for those that `player` may ever confuse."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    nodes, deals = np.flatnonzero(tree.actor == player), deal.max() + 1
    size = deals + tree.infoset[nodes].max(initial=0) + 1
    links = csr_array(
        (np.ones(len(nodes)), (deal[nodes], deals + tree.infoset[nodes])), (size,) * 2
    )
    hands = connected_components(links, directed=False)[1][:deals] + 1
    return np.where(np.isin(np.arange(deals), deal[nodes]), hands, 0)


@kernel
def _deals(tree: Tree) -> Ints:
    """Return the outcome [nodes] of the opening chance moves above each node; -1 within them."""
    deal, count = np.full(len(tree.parent), -1, np.int32), 0
    for node in range(len(deal)):
        if node > 0:
            deal[node] = deal[tree.parent[node]]
        if deal[node] < 0 and tree.actor[node] != CHANCE:
            deal[node], count = count, count + 1
    return deal


@kernel
def _pooled(tree: Tree, seen: np.ndarray) -> np.ndarray:
    """Return the merged player's information set [nodes], or -1 where the team does not move.

    Two nodes share one if they agree in what is `seen` [nodes] there, and in the team's previous
    information set and action. That gives the merged player perfect recall.
    """
    pooled, last = np.full(len(seen), -1), np.zeros((len(seen), 2), np.int64)
    numbers = {(0, 0, -1): -1}
    for node in range(len(seen)):
        parent = tree.parent[node]
        if node > 0 and seen[parent] >= 0:
            last[node, 0], last[node, 1] = pooled[parent] + 1, tree.action[node]
        elif node > 0:
            last[node, 0], last[node, 1] = last[parent, 0], last[parent, 1]
        if seen[node] >= 0:
            key = (last[node, 0], last[node, 1], seen[node])
            if key not in numbers:
                count = len(numbers) - 1
                numbers[key] = count
            pooled[node] = numbers[key]
    return pooled
