"""The game in which a team's members tell each other all that they see.

A tree says what a player knows only at their turns. So the members pool what they know of the
opening deal at the start, and after that, what each has seen and done whenever that one moves.
They are then one player, with perfect recall.
"""

import numpy as np

from algorithms.model.problem import Problem
from games.ancestors import deals
from games.arrays import Ints, distinct_columns
from games.building.pooling import pooled_infosets
from games.building.sequence_form import Infosets, from_tree
from games.model import Game, Tree


def sharing_game(problem: Problem) -> Game:
    """Return the game with the team merged into seat 1, and the opponents after it in order."""
    game, tree, team = problem.game, problem.game.tree, list(problem.team)
    assert tree is not None, "only two-player games come without a tree"
    deal = deals(tree)
    hands = distinct_columns([_hands(tree, deal, member) for member in team])[1]
    ours = np.isin(tree.actor, team)
    nodes = np.flatnonzero(ours)
    seen = np.full(len(ours), -1)
    seen[nodes] = distinct_columns([hands[deal[nodes]], tree.actor[nodes], tree.infoset[nodes]])[1]
    pooled = pooled_infosets(tree, seen)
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

    nodes, count = np.flatnonzero(tree.actor == player), deal.max() + 1
    size = count + tree.infoset[nodes].max(initial=0) + 1
    links = csr_array(
        (np.ones(len(nodes)), (deal[nodes], count + tree.infoset[nodes])), (size,) * 2
    )
    hands = connected_components(links, directed=False)[1][:count] + 1
    return np.where(np.isin(np.arange(count), deal[nodes]), hands, 0)
