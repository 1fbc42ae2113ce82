import json
import sys

import pytest

from algorithms import save_solution, solve
from games import InputError, load
from tests.reference import VALUES

pyspiel = pytest.importorskip("pyspiel")


@pytest.mark.parametrize("opponent", [1, 2, 3])
def test_three_player_kuhn_agrees_with_ours(opponent):
    theirs, ours = load("openspiel:kuhn_poker(players=3)"), load("kuhn:ranks=4")
    assert [p.flow.edges for p in theirs.players] == [p.flow.edges for p in ours.players]
    (value,) = (
        float(row["value"])
        for row in VALUES
        if (row["game"], row["opponent"], row["concept"]) == (ours.name, str(opponent), "tmecor")
    )
    assert solve(theirs, opponent=opponent).lower == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        "kuhn_poker",
        "leduc_poker",
        "liars_dice(dice_sides=3)",
        "matrix_rpsw",
        "goofspiel(num_cards=3,imp_info=True)",
    ],
)
def test_saved_strategies_have_no_exploitability_by_openspiels_measure(name, tmp_path):
    game = load(f"openspiel:{name}")
    save_solution(solve(game, gap=1e-8), game, tmp_path / "solution.json")
    saved = json.loads((tmp_path / "solution.json").read_text())
    plans = saved["team_strategy"] | saved["opponent_strategy"]
    theirs = pyspiel.load_game_as_turn_based(name)
    policy, stack = {}, [theirs.new_initial_state()]
    while stack:
        state = stack.pop()
        stack += map(state.child, state.legal_actions())
        if state.is_player_node():
            infoset = state.information_state_string()
            shares = plans[str(state.current_player() + 1)][infoset.strip()]
            policy[infoset] = [
                (action, shares[state.action_to_string(action).strip()])
                for action in state.legal_actions()
            ]
    assert pyspiel.nash_conv(theirs, policy) == pytest.approx(0, abs=1e-7)


def test_simultaneous_moves_stay_hidden_without_information_states():
    game = load("openspiel:markov_soccer(horizon=2)")
    assert game.players[0].flow.decisions == game.players[1].flow.decisions


def test_spellings_get_one_name():
    name = "openspiel:goofspiel(imp_info=True,num_cards=2)"
    assert load("OpenSpiel: Goofspiel( Num_Cards = 2, players=2, imp_info=true )").name == name


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("kuhn_pokr", "did you mean 'kuhn_poker'"),
        ("kuhn_poker(player=3)", "did you mean 'players'"),
        ("kuhn_poker(players=many)", "must be a value like 2"),
        ("kuhn_poker(players=1)", "OpenSpiel cannot play"),
        ("kuhn_poker(3)", "key=value"),
        ("chess", "too large to enumerate"),
        ("goofspiel", "too large to enumerate"),
        ("negotiation", "samples its chance moves"),
        ("mfg_crowd_modelling", "mean-field"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        load(f"openspiel:{name}")


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspiel", None)
    with pytest.raises(InputError, match=r"teamgames\[openspiel\]"):
        load("openspiel:kuhn_poker")
