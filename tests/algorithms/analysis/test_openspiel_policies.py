"""Policies of simultaneous games, saved tables and whole solutions, as OpenSpiel judges them."""

import json
from dataclasses import replace

import numpy as np
import pytest

from algorithms import Problem, assess, from_openspiel, solve, to_openspiel
from games import InputError, load
from tests.algorithms.analysis.small import random_lottery

pyspiel = pytest.importorskip("pyspiel")
from open_spiel.python.algorithms.expected_game_score import policy_value  # noqa: E402
from open_spiel.python.algorithms.exploitability import exploitability  # noqa: E402
from open_spiel.python.policy import TabularPolicy, python_policy_to_pyspiel_policy  # noqa: E402

GOOFSPIEL = "goofspiel(num_cards=3,imp_info=True)"
FORMS = {
    "policy": lambda policy: policy,
    "to_dict": TabularPolicy.to_dict,
    "json": lambda policy: json.loads(
        json.dumps({k: dict(v) for k, v in policy.to_dict().items()})
    ),
    "c++": lambda policy: pyspiel.TabularPolicy(policy.to_dict()),
    "policy_table": lambda policy: pyspiel.TabularPolicy(policy.to_dict()).policy_table(),
    "by seat": lambda policy: {1: policy.to_dict(), 2: policy},
}


def value(spiel, policy):
    """OpenSpiel wants one policy for a simultaneous game, and a list for any other."""
    state = spiel.new_initial_state()
    simultaneous = spiel.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
    return policy_value(state, policy if simultaneous else [policy] * spiel.num_players())


def twins(name):
    return load(f"openspiel:{name}"), pyspiel.load_game(name)


@pytest.mark.parametrize("name", ["kuhn_poker", "matrix_rps", GOOFSPIEL])
@pytest.mark.parametrize("in_turns", [False, True])
def test_every_form_of_a_policy_comes_in(name, in_turns):
    game, spiel = twins(name)
    spiel = pyspiel.load_game_as_turn_based(name) if in_turns else spiel
    policy = TabularPolicy(spiel).copy_with_noise(1.0, 1.0, np.random.RandomState(0))
    payoffs = value(spiel, policy)
    for form in FORMS.values():
        both = (from_openspiel(game, form(policy), seat) for seat in (1, 2))
        assert assess(game, *both).payoffs == pytest.approx(payoffs, abs=1e-12)


@pytest.mark.parametrize("name", ["matrix_rps", GOOFSPIEL])
def test_a_policy_goes_out_for_a_simultaneous_game_and_its_turn_based_form(name):
    game, spiel = twins(name)
    both = [random_lottery(game, (player,), np.random.default_rng(player), 1) for player in (0, 1)]
    solution = replace(solve(game, gap=1), team_strategy=both[0], opponent_strategy=both[1])
    ((_, policy),) = to_openspiel(game, solution)
    for form in (spiel, pyspiel.convert_to_turn_based(spiel)):
        assert policy.to_dict().keys() >= TabularPolicy(form).to_dict().keys()
        payoffs = value(form, policy)
        assert payoffs == pytest.approx(assess(game, *both).payoffs, abs=1e-12)


def test_a_whole_solution_is_an_equilibrium_and_one_side_is_not_silent(caplog):
    game, spiel = twins("kuhn_poker")
    ((weight, policy),) = to_openspiel(game, solution := solve(game))
    assert (weight, caplog.messages) == (1, [])
    assert exploitability(spiel, policy) == pytest.approx(0, abs=1e-6)
    assert pyspiel.nash_conv(spiel, python_policy_to_pyspiel_policy(policy)) < 2e-6
    assert policy.state_lookup == TabularPolicy(spiel).state_lookup
    to_openspiel(game, solution.team_strategy)
    assert "leaves out seat 2" in caplog.text


def test_a_team_s_whole_solution_is_worth_its_value():
    game, spiel = twins("kuhn_poker(players=3)")
    mixture = to_openspiel(game, solve(game, opponent=1))
    payoffs = sum(weight * value(spiel, p) for weight, p in mixture)
    assert payoffs[0] == pytest.approx(-5 / 132, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "difference"),
    [
        ("kuhn_poker(players=3)", "it has 3 players, not 2"),
        ("leduc_poker", "at the start, chance has 6 moves, not 3"),
        ("tic_tac_toe", "at the start, seat 1 moves, not chance"),
    ],
)
def test_a_mismatch_says_what_differs(name, difference):
    game = load("openspiel:kuhn_poker")
    with pytest.raises(InputError, match=difference):
        to_openspiel(game, Problem.of(game).uniform((0,)), spiel_game=pyspiel.load_game(name))


@pytest.mark.parametrize(
    ("row", "message"), [(None, "nothing for seat 1 at '0'"), ([0.5, 0.5], "no .* pairs")]
)
def test_a_wrong_table_is_refused(row, message):
    game, spiel = twins("kuhn_poker")
    table = TabularPolicy(spiel).to_dict() | {"0": row}
    with pytest.raises(InputError, match=message):
        from_openspiel(game, {key: own for key, own in table.items() if own}, 1)
