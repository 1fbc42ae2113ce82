"""Small random games, and their values by plain enumeration, which shares no code with a solver."""

import itertools

import numpy as np
from scipy.optimize import linprog

from games.model import CHANCE, LEAF, Tree
from games.sequence_form import Infosets, from_tree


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
