"""Games for the TME tests, and checks that share no code with the solvers."""

import csv
import itertools

import numpy as np
from scipy.optimize import linprog

from algorithms.model.problem import Problem
from algorithms.registry import choose
from algorithms.run import run
from algorithms.runtime.context import Context
from algorithms.runtime.limits import Limits
from games import load
from games.building.sequence_form import Infosets, from_tree
from games.model import CHANCE, LEAF, Tree
from tests.algorithms.checks import held_to
from tests.random_games import pure_plans
from tests.reference import DATA

with (DATA / "team/values.csv").open(newline="") as file:
    SAMPLES = {row["file"]: row for row in csv.DictReader(file) if row["tme"]}


def sample(name):
    """A sample problem, and its TME value to six decimals."""
    row = SAMPLES[name]
    return Problem.of(load(DATA / "team" / name), int(row["opponent"])), float(row["tme"])


def solve(problem, algorithm="auto", gap=1e-6, **settings):
    return run(problem, choose(algorithm, "tme"), Limits(gap), **settings)


def interrupt_after(patience, monkeypatch):
    """Press Ctrl-C once the run has checked its limits so many times."""
    asked, ask = itertools.count(), Context.reason_to_stop

    def interrupt_in_the_end(context):
        context.interrupted |= next(asked) >= patience
        return ask(context)

    monkeypatch.setattr(Context, "reason_to_stop", interrupt_in_the_end)


def assert_sound(problem, solution, value=None, tolerance=1e-6):
    """The strategy is independent and earns `lower`, and no bound in the trace excludes `value`."""
    assert solution.recheck == "passed", solution.message
    assert solution.team_strategy.probabilities.tolist() == [1.0]
    assert abs(-held_to(problem.swapped(), solution.team_strategy) - solution.lower) < 1e-9
    assert solution.opponent_strategy is None
    assert solution.upper_by_search
    for step in solution.trace if value is not None else ():
        assert step.lower <= value + tolerance
        assert step.upper >= value - tolerance


def matrix_game(payoffs):
    """Everyone moves once, unseen. The last axis of the team's `payoffs` is the opponent's."""
    players, nodes, level = payoffs.ndim, [], [(-1, 0)]
    for player, count in enumerate(payoffs.shape):
        first = len(nodes)
        nodes += [(parent, action, 1.0, player, 0) for parent, action in level]
        level = list(itertools.product(range(first, len(nodes)), range(count)))
    nodes += [(parent, action, 1.0, LEAF, -1) for parent, action in level]
    shares = np.r_[np.full(players - 1, 1 / (players - 1)), -1.0]
    labels = [
        Infosets(f"P{p}", ["i"], [tuple("abcdefgh"[:n])]) for p, n in enumerate(payoffs.shape)
    ]
    tree = Tree(*map(np.array, zip(*nodes, strict=True)))
    return Problem.of(from_tree("matrix", tree, np.outer(shares, payoffs.ravel()), labels))


def matching(members, actions):
    """The team wins 1 if all pick the same action and the opponent picks another."""
    payoffs = np.zeros((actions,) * (members + 1))
    for action in range(actions):
        payoffs[(action,) * members] = np.arange(actions) != action
    return matrix_game(payoffs)


def best_reply_value(problem, plans):
    """The most that the last member can guarantee beside the others' realization `plans`."""
    sequences, weights = problem.game.sequences, problem.weights
    for player, plan in zip(problem.team, plans, strict=False):
        weights = weights * plan[sequences[player]]
    own, opponent = (
        pure_plans(problem.game.players[player].flow)[:, sequences[player]]
        for player in (problem.team[-1], *problem.opponents)
    )
    matrix = (own * weights) @ opponent.T
    matrix -= (shift := matrix.min() - 1)
    least = linprog(np.ones(len(matrix)), -matrix.T, -np.ones(matrix.shape[1])).fun
    return 1 / least + shift


def paths(problem):
    """For each real choice of a member's, the team's sets of moves that lead to it."""
    tree, moves, found = problem.game.tree, [], {}
    for node, parent in enumerate(tree.parent):
        before = moves[parent] if node else frozenset()
        if node and tree.actor[parent] in problem.team:
            before |= {(tree.actor[parent], tree.infoset[parent], tree.action[node])}
        moves.append(before)
        actor, infoset = tree.actor[node], tree.infoset[node]
        if actor in problem.team and problem.game.players[actor].flow.actions[infoset] > 1:
            found.setdefault((actor, infoset), set()).add(before)
    return found


def has_chance(problem):
    return CHANCE in problem.game.tree.actor
