"""A game as plain data that does not depend on the order of its nodes."""

from games.model import CHANCE, LEAF


def plays(game):
    """Every play's moves, each (player, information set, action), with its odds and payoffs."""
    tree = game.tree
    parents, actions, _, actors, infosets = (column.tolist() for column in tree)
    paths = [()]
    for parent, action in zip(parents[1:], actions[1:], strict=True):
        actor, infoset = actors[parent], infosets[parent]
        if actor == CHANCE:
            paths.append(paths[parent])
        else:
            player = game.players[actor]
            move = actor, player.infoset_labels[infoset], player.action_labels[infoset][action]
            paths.append((*paths[parent], move))
    ends = [path for path, actor in zip(paths, actors, strict=True) if actor == LEAF]
    payoffs = game.payoffs.T.round(12).tolist()
    return sorted(zip(ends, game.chance.round(12).tolist(), payoffs, strict=True))
