"""Checks of a solver's claims by enumeration, and games and pools to make them on."""

import itertools
import pickle

import numpy as np

from algorithms.model.problem import Problem
from algorithms.runtime.pool import InlinePool
from games.building.sequence_form import Infosets, from_tree
from games.model import CHANCE, LEAF, Tree
from tests.random_games import joint_reach, normal_form, normal_form_value, pure_plans, random_game

TOLERANCE = 2e-8  # the published values have eight decimals


def random_tree(seed, players):
    return random_game(seed, players, seen=0.25, max_plans=100)


def contested(seed, players, opponent, make=random_tree):
    """A random problem with hidden moves in which neither side can do without randomising."""
    for attempt in itertools.count():
        problem = Problem.of(make([seed, attempt], players), opponent)
        matrix = normal_form(problem)
        pure = matrix.min(axis=1).max(), matrix.max(axis=0).min()
        margin = 0.01 * np.ptp(problem.payoff)
        if (
            pure[1] - pure[0] > 2 * margin
            and pure[0] + margin < normal_form_value(problem) < pure[1] - margin
        ):
            return problem
    raise AssertionError


def signalling_game(seed, players, states=6):
    """Chance picks a state, of which each player gets a private hint, and then all move once.

    The state sets the turn order, and some players see the first move if it is not their own.
    Unlike most random trees, such games are seldom triangle-free.
    """
    rng = np.random.default_rng(seed)
    hints = rng.integers(2, size=(states, players))
    watching = rng.random(players) < 1.5 / players**2
    infosets = [{} for _ in range(players)]
    nodes = [(-1, 0, 1.0, CHANCE, -1)]

    def grow(parent, action, probability, state, order, first):
        if not order:
            nodes.append((parent, action, probability, LEAF, -1))
            return
        node, (player, *later) = len(nodes), order
        seen = hints[state, player], first if watching[player] else None
        infoset = infosets[player].setdefault(seen, len(infosets[player]))
        nodes.append((parent, action, probability, player, infoset))
        for move in (0, 1):
            grow(node, move, 1.0, state, later, move if first is None else first)

    for state in range(states):
        grow(0, state, 1 / states, state, rng.permutation(players).tolist(), None)
    payoffs = rng.normal(size=(players, states * 2**players))
    labels = [
        Infosets(f"P{seat}", [str(key) for key in own.values()], [("a", "b")] * len(own))
        for seat, own in enumerate(infosets, 1)
    ]
    tree = Tree(*map(np.array, zip(*nodes, strict=True)))
    return from_tree("signalling", tree, payoffs - payoffs.mean(axis=0), labels)


def best_gain(flows, sequences, gains):
    """The most of `gains` that any pure joint plan earns, with `sequences` [members, gains]."""
    others = joint_reach(flows[:-1], sequences[:-1]) if len(flows) > 1 else np.ones((1, len(gains)))
    return ((others * gains) @ pure_plans(flows[-1])[:, sequences[-1]].T).max()


def held_to(problem, opponent):
    """The most that the team can earn against the `opponent` strategy."""
    gains = problem.weights * opponent.reach(problem.game)
    return best_gain(problem.flows(problem.team), problem.game.sequences[list(problem.team)], gains)


def assert_honest(problem, solution, value):
    """Every bound in the trace holds, and the last ones are what the strategies prove."""
    assert solution.status != "error", solution.message
    for step in solution.trace:
        assert step.lower is None or step.lower <= value + TOLERANCE
        assert step.upper is None or step.upper >= value - TOLERANCE
    guaranteed = -held_to(problem.swapped(), solution.team_strategy)
    assert guaranteed >= solution.lower - 1e-12
    # Until a search has run, a team of opponents is credited with seeing everything.
    if len(problem.opponents) == 1 or solution.status == "optimal":
        assert guaranteed <= solution.lower + 1e-7
    assert held_to(problem, solution.opponent_strategy) <= solution.upper + 1e-9


class CopyingPool(InlinePool):
    """Runs inline, but copies what a pool of remote workers would."""

    def __init__(self, workers):
        self.workers = workers
        self.items = 0
        self.tasks = 0  # in the last batch

    def map(self, function, shared, items):
        self.items, self.tasks = self.items + len(items), len(items)
        function, shared = _copy((function, shared))
        return [_copy(function(shared, _copy(item))) for item in items]


def _copy(value):
    return pickle.loads(pickle.dumps(value))
