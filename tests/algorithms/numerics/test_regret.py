"""The CFR core and the best response, against the papers' update rules and an LP."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.numerics.discounted_cfr import discounted_cfr
from algorithms.numerics.graph import Graph, best_edges
from algorithms.numerics.regret import RegretMinimizer
from algorithms.numerics.sparse import Sparse
from games import load
from games.flow import Flow


def matched(regret):
    positive = np.maximum(regret, 0)
    return positive / positive.sum() if positive.any() else np.full(len(regret), 1 / len(regret))


@pytest.mark.parametrize(("rule", "gamma"), [("cfr", 0), ("cfr-plus", 1), ("pcfr-plus", 2)])
def test_one_decision_follows_the_papers_regret_matching(rule, gamma):
    player = RegretMinimizer(Flow.sequence_form([4], [0]), rule)
    regret, total, strategy = np.zeros(4), np.zeros(4), np.full(4, 0.25)
    for step, utility in enumerate(np.random.default_rng(0).normal(size=(50, 4)), 1):
        player.observe(np.r_[0.0, utility])
        gained = utility - strategy @ utility
        regret = regret + gained if rule == "cfr" else np.maximum(regret + gained, 0)
        strategy = matched(regret + gained if rule == "pcfr-plus" else regret)
        total += step**gamma * strategy
        assert player.plan[1:] == pytest.approx(strategy)
    assert player.average()[1:] == pytest.approx(total / total.sum())


@pytest.mark.parametrize("batch", [1, 30])
def test_discounted_cfr_follows_the_paper_in_batches_of_any_size(batch):
    payoff = np.random.default_rng(1).normal(size=(4, 4))
    gains, expected, sums = (payoff, -payoff.T), np.zeros((2, 4)), np.zeros((2, 4))
    for step in range(1, 31):
        for side in range(2):
            utility = gains[side] @ matched(expected[1 - side])
            gained = utility - matched(expected[side]) @ utility
            expected[side] *= np.where(expected[side] > 0, step**1.5 / (step**1.5 + 1), 0.5)
            expected[side] += gained
            sums[side] += step**2 * matched(expected[side])
    flows, skipped = (Flow.sequence_form([4], [0]),) * 2, Sparse.identity(0)
    chains = tuple((Sparse.of(csr_array(np.pad(g.T, (1, 0)))), skipped, skipped) for g in gains)
    regrets, totals = tuple(np.zeros((2, 5))), tuple(np.zeros((2, 5)))
    for done in range(0, 30, batch):
        discounted_cfr(flows, chains, regrets, totals, done, batch, 2.0)
    assert np.array(totals)[:, 1:] == pytest.approx(sums)


@pytest.mark.parametrize("spec", ["leduc:players=2", "transit:width=2"])
def test_a_flow_and_its_graph_have_the_best_response_of_the_lp(spec):
    for flow in (side.flows[0] for side in sides(spec)):
        utility = np.random.default_rng(0).normal(size=flow.edges)
        supply = np.eye(1, flow.decisions + 1)[0]
        optimum = -linprog(-utility, A_eq=flow.constraints(), b_eq=supply).fun
        value, plan = flow.best_response(utility)
        graph = Graph.of(flow)
        values, best = best_edges(graph, utility, np.zeros(flow.edges, np.bool_))
        assert [value, values[0], utility @ plan] == pytest.approx([optimum] * 3)
        assert graph.pure(best) == pytest.approx(plan)


def test_a_tie_goes_to_a_favoured_edge_or_else_the_first():
    graph, utility = Graph.of(Flow.sequence_form([3], [0])), np.array([0.0, 1.0, 1.0, 0.0])
    assert best_edges(graph, utility, np.array([False, False, True, True]))[1][1] == 2
    assert best_edges(graph, utility, np.zeros(4, np.bool_))[1][1] == 1


def sides(spec):
    game = TermGame.of(Problem.of(load(spec)))
    return game.team, game.opponent
