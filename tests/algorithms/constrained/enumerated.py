"""Random constraints, and constrained values from the normal form, sharing no solver's code."""

import itertools

import numpy as np
from scipy.optimize import linprog

from tests.random_games import pure_plans


def term(player, infoset, action, weight=1.0):
    return {"player": player, "infoset": infoset, "action": action, "weight": weight}


def rule(player, infoset, action, **fields):
    return {"terms": [term(player, infoset, action)], **fields}


def random_rules(game, side, rng, count):
    """Feasible constraints of every kind, as tables and as `rows @ plan <= bounds`."""
    labels = [
        label
        for index in side
        for player in [game.players[index]]
        for label in [None]
        + [
            (index + 1, infoset, action)
            for infoset, actions in zip(player.infoset_labels, player.action_labels, strict=True)
            for action in actions
        ]
    ]
    flows = [game.players[index].flow for index in side]
    inside = np.concatenate([flow.realize(rng.random(flow.edges)) for flow in flows])
    named = [n for n, label in enumerate(labels) if label]
    tables, rows, bounds = [], [], []
    for _ in range(count):
        row = np.zeros(len(labels))
        row[rng.choice(named, 3)] = rng.choice([-2, -1, 0.5, 1, 3], 3)
        value = row @ inside
        low, high = [(None, value), (value, None), (value, value), (value - 0.1, value + 0.1)][
            rng.integers(4)
        ]
        table = {"terms": [term(*labels[n], row[n]) for n in np.flatnonzero(row)]}
        for key, sign, bound in (("at_least", -1, low), ("at_most", 1, high)):
            if bound is not None:
                table[key] = bound
                rows.append(sign * row)
                bounds.append(sign * bound)
        tables.append(table)
    return tables, (np.reshape(rows, (-1, len(labels))), np.array(bounds))


def constrained_value(problem, ours, theirs):
    """Max-min over lotteries on pure joint plans, each side within its (rows, bounds)."""
    (plans, reach), (replies, reached) = (_joint_plans(problem, side) for side in problem.sides)
    payoff = (reach * problem.weights) @ reached.T
    own, rival = ours[0] @ plans.T, theirs[0] @ replies.T
    # The variables are the lottery, the opponent's multipliers and the value.
    result = linprog(
        np.r_[np.zeros(len(plans)), theirs[1], -1.0],
        A_ub=np.r_[
            np.c_[-payoff.T, -rival.T, np.ones(len(replies))],
            np.c_[own, np.zeros((len(own), len(rival) + 1))],
        ],
        b_ub=np.r_[np.zeros(len(replies)), ours[1]],
        A_eq=[np.r_[np.ones(len(plans)), np.zeros(len(rival) + 1)]],
        b_eq=[1.0],
        bounds=[(0, None)] * (len(plans) + len(rival)) + [(None, None)],
    )
    return -result.fun


def _joint_plans(problem, side):
    joint = list(itertools.product(*map(pure_plans, problem.flows(side))))
    sequences = problem.game.sequences[list(side)]
    reach = [np.prod([p[s] for p, s in zip(plan, sequences, strict=True)], 0) for plan in joint]
    return np.array([np.concatenate(plan) for plan in joint]), np.array(reach)
