"""Small random games, and their values by plain enumeration, which shares no code with a solver."""

import itertools

import numpy as np
from scipy.optimize import linprog

from games.building.sequence_form import Infosets, from_tree
from games.model import CHANCE, LEAF, Tree


def random_game(seed, players=3, depth=5, seen=0.5, chance=0.2, max_plans=400):
    """A zero-sum game with hidden moves and no fixed turn order.

    Each other player sees a move with probability `seen`. No player has over `max_plans` plans,
    and nor do any `players - 1` of them together have over ten times that.
    """
    rng = np.random.default_rng(seed)
    while True:
        game = _grow(rng, players, depth, seen, chance)
        counts = sorted(count_plans(player.flow) for player in game.players)
        if counts[0] > 1 and counts[-1] <= max_plans and np.prod(counts[1:]) <= 10 * max_plans:
            return game


def _grow(rng, players, depth, seen, chance):
    nodes, payoffs = [], []
    infosets = [{} for _ in range(players)]
    stack = [(-1, 0, 1.0, 0, ((),) * players)]
    while stack:
        parent, action, probability, level, memories = stack.pop()
        if level == depth or (level > 1 and rng.random() < 0.2):
            nodes.append((parent, action, probability, LEAF, -1))
            row = rng.integers(-5, 6, players).astype(float)
            payoffs.append(row - row.mean())
            continue
        if rng.random() < chance:
            actor, infoset, odds = CHANCE, -1, rng.dirichlet([2] * rng.integers(2, 4))
        else:
            actor = int(rng.integers(players))
            new = (len(infosets[actor]), int(rng.choice([1, 2, 2, 2, 2, 3])))
            infoset, count = infosets[actor].setdefault(memories[actor], new)
            odds = [1.0] * count
        nodes.append((parent, action, probability, actor, infoset))
        watching = rng.random(players) < seen
        for move, share in enumerate(odds):
            after = tuple(
                (*memory, (actor, move)) if player == actor or watching[player] else memory
                for player, memory in enumerate(memories)
            )
            stack.append((len(nodes) - 1, move, share, level + 1, after))
    labels = [
        Infosets(
            f"P{player + 1}",
            [f"i{index}" for index, _ in own.values()],
            [tuple("abc"[:count]) for _, count in own.values()],
        )
        for player, own in enumerate(infosets)
    ]
    tree = Tree(*map(np.array, zip(*nodes, strict=True)))
    return from_tree("random", tree, np.array(payoffs).T, labels)


def awkward_game(seed, players):
    """A random game that may have ties, zero-probability chance, an idle player, or huge payoffs.

    Returns it with the names of those that it has.
    """
    rng = np.random.default_rng(seed)
    kinds = {kind for kind in ("ties", "never", "idle", "huge") if rng.random() < 0.35}
    idle = int(rng.integers(players)) if "idle" in kinds else players
    depth, seen = int(rng.integers(3, 6)), rng.choice([0.1, 0.3, 0.7])
    base = random_game(rng, players - (idle < players), depth, seen, 0.25, max_plans=60)
    tree, shape = base.tree, (players, base.leaves)
    odds = tree.probability.copy()
    for node in np.flatnonzero(tree.actor == CHANCE) if "never" in kinds else ():
        children = np.flatnonzero(tree.parent == node)
        odds[rng.choice(children)] *= rng.integers(2)
        odds[children] /= odds[children].sum()
    payoffs = (
        rng.integers(-1, 2, shape) if "ties" in kinds else rng.integers(-999, 999, shape) / 128
    )
    payoffs = payoffs.astype(float)
    for leaf in rng.integers(base.leaves, size=rng.integers(1, 4)) if "huge" in kinds else ():
        payoffs[:, leaf] = rng.integers(-1, 2, players) * 10.0 ** rng.choice([3, 5, 6, 7, 8, 9, 9])
    payoffs[-1] = -payoffs[:-1].sum(axis=0)
    labels = [Infosets(p.name, p.infoset_labels, p.action_labels) for p in base.players]
    if idle < players:
        labels.insert(idle, Infosets("idle", [], []))
    tree = tree._replace(probability=odds, actor=tree.actor + (tree.actor >= idle))
    return from_tree("awkward", tree, payoffs, labels), kinds


def count_plans(flow):
    counts = [1] * flow.edges
    for decision in reversed(range(flow.decisions)):
        edges = range(flow.first_edge[decision], flow.first_edge[decision + 1])
        counts[flow.link_edge[decision]] *= sum(counts[edge] for edge in edges)
    return counts[0]


def pure_plans(flow):
    """Every reduced pure plan of a sequence form, as realization plans [plans, sequences]."""
    plans = [{0}]
    for decision in range(flow.decisions):
        edges = range(flow.first_edge[decision], flow.first_edge[decision + 1])
        parent = flow.link_edge[decision]
        plans = [
            grown
            for plan in plans
            for grown in ([plan | {edge} for edge in edges] if parent in plan else [plan])
        ]
    return np.array([[edge in plan for edge in range(flow.edges)] for plan in plans], dtype=float)


def joint_reach(flows, sequences):
    """Whether each pure joint plan plays each column of `sequences`: [joint plans, columns]."""
    own = [pure_plans(flow)[:, row] for flow, row in zip(flows, sequences, strict=True)]
    return np.array([np.prod(rows, axis=0) for rows in itertools.product(*own)])


def normal_form(problem):
    """The team's payoff for each pair of the sides' pure joint plans."""
    team, opponents = (
        np.unique(joint_reach(problem.flows(side), problem.game.sequences[list(side)]), axis=0)
        for side in (problem.team, problem.opponents)
    )
    return (team * problem.weights) @ opponents.T


def normal_form_value(problem):
    """The TMECor value, from the full normal-form LP."""
    matrix = normal_form(problem)
    rows, columns = matrix.shape
    result = linprog(
        np.r_[np.zeros(rows), -1.0],
        A_ub=np.c_[-matrix.T, np.ones(columns)],
        b_ub=np.zeros(columns),
        A_eq=[np.r_[np.ones(rows), 0.0]],
        b_eq=[1.0],
        bounds=[(0, None)] * rows + [(None, None)],
    )
    return -result.fun
