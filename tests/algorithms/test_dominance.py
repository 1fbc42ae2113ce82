import numpy as np
import pytest

from algorithms import solve
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.oracles.dominance import undominated
from algorithms.runtime.context import Context
from games import load
from tests.random_games import joint_reach, normal_form_value, random_game


@pytest.mark.parametrize("rounds", [2, 20])
@pytest.mark.parametrize("seed", range(12))
def test_a_best_response_loses_nothing_against_what_stays(seed, rounds):
    game = random_game(seed, 3 + seed % 2, seen=0.7, max_plans=60)
    problem, rng = Problem.of(game, 1 + seed % 3), np.random.default_rng(seed)
    smaller = TermGame.of(problem, undominated(problem, Context(), rounds))
    for whole, part in (problem, smaller), (problem.swapped(), smaller.swapped()):
        plan = tuple(flow.realize(rng.random(flow.edges)) for flow in part.opponent.flows)
        gain = whole.weights * part.opponent.strategy([1.0], [plan]).reach(game)
        best = (joint_reach(whole.flows(whole.team), game.sequences[list(whole.team)]) @ gain).max()
        replies = joint_reach(part.team.flows, part.team.sequences)
        within = (replies @ (part.payoff @ part.opponent.reach(plan))).max()
        assert part.value(within) == pytest.approx(best)

    solution = solve(game, "cg-pure:oracle=subset,presolve=true", opponent=1 + seed % 3)
    assert (solution.status, solution.recheck) == ("optimal", "passed")
    assert solution.lower == pytest.approx(normal_form_value(problem), abs=1e-6)


def test_moves_after_the_opponent_has_folded_are_removed():
    game = load("kuhn:ranks=5")
    kept, player = undominated(Problem.of(game), Context())[0], game.players[0]
    left = np.add.reduceat(kept.astype(int), player.flow.first_edge[:-1])
    labelled = zip(left, player.infoset_labels, strict=True)
    assert [count for count, label in labelled if "fold" in label] == [1] * 5
