import json
import sys

import pytest

from algorithms import save_solution, solve
from games import InputError, from_states, load
from games.usercode import walk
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
        ("kuhn_poker(players=2,Players=3)", "players is given twice"),
        ("universal_poker(numPlayers=3)", r"only read 2 stack sizes, need 3 \(it crashed"),
        ("misere(game=universal_poker(numPlayers=3))", "stack sizes"),
        ("python_liars_poker(players=3,hand_length=1,num_digits=2)", "ignores players=3"),
        ("misere(game=python_liars_poker(players=3))", "ignores players=3"),
        ("misere(game=kuhn_poker(player=3))", "did you mean 'players'"),
        ("chess", "too large to enumerate"),
        ("goofspiel", "too large to enumerate"),
        ("negotiation", "samples its chance moves"),
        ("mfg_crowd_modelling", "mean-field"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        load(f"openspiel:{name}")


KUHN_AS_HOLDEM = (
    "universal_poker(betting=limit,numPlayers=3,numRounds=1,blind=1 1 1,raiseSize=1,firstPlayer=1,"
    "maxRaises=1,numSuits=1,numRanks=4,numHoleCards=1,numBoardCards=0)"
)


def test_numbers_are_taken_where_strings_are_wanted():
    game = load(f"openspiel:{KUHN_AS_HOLDEM}")
    assert solve(game).lower == pytest.approx(-1 / 24, abs=1e-6)
    assert load(game.name).fingerprint == game.fingerprint
    assert load(f"openspiel:misere(game={KUHN_AS_HOLDEM})").payoffs == pytest.approx(-game.payoffs)


def test_a_native_warning_is_shown_once_and_progress_too(caplog, capfd, monkeypatch):
    monkeypatch.setattr(walk, "_FIRST_LOG_SECONDS", 0)
    endless_raises = "betting=limit,numRanks=3,numSuits=2,numRounds=1,numBoardCards=0"
    with caplog.at_level("INFO", "games"):
        load(f"openspiel:universal_poker({endless_raises})")
    levels = [record.levelname for record in caplog.records]
    assert (levels.count("WARNING"), "INFO" in levels) == (1, True)
    assert capfd.readouterr() == ("", "")


OWN = """
import pyspiel
from open_spiel.python.games.kuhn_poker import KuhnPokerGame, KuhnPokerState

def game(): return pyspiel.load_game("kuhn_poker", {"players": 3})
def state(): return game().new_initial_state()
def in_python(): return KuhnPokerGame()

class Broken(KuhnPokerState):
    def returns(self): return 1 / 0

class broken(KuhnPokerGame):
    def new_initial_state(self): return Broken(self)
"""


@pytest.mark.parametrize(
    ("function", "value"), [("game", -1 / 24), ("state", -1 / 24), ("in_python", -1 / 18)]
)
def test_a_file_may_return_an_openspiel_object(function, value, tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    assert solve(load(f"{tmp_path}/own.py:{function}")).lower == pytest.approx(value, abs=1e-6)


def test_an_error_in_a_users_openspiel_game_names_its_line(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    with pytest.raises(InputError, match=r"own.py, line 10: ZeroDivisionError"):
        load(f"{tmp_path}/own.py:broken")


def test_an_object_is_the_game_that_its_string_names():
    game, named = pyspiel.load_game("matrix_rps"), load("openspiel:matrix_rps")
    for made in (load(game), load(game.new_initial_state()), from_states(game)):
        assert made.fingerprint == named.fingerprint
    assert load(game).name == named.name


def test_a_state_is_the_rest_of_its_game():
    state = pyspiel.load_game("kuhn_poker").new_initial_state().child(2).child(0)
    assert solve(from_states(state)).lower == pytest.approx(1)  # king against jack, face up
    state = pyspiel.load_game("goofspiel(num_cards=3,points_order=descending)").new_initial_state()
    state.apply_actions([2, 0])
    game = from_states(state)
    assert game.leaves == 4
    assert solve(game).lower == pytest.approx(0.5, abs=1e-6)  # a win, if the two 2s ever meet


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("kuhn_poker(players=3)", r"did you mean 'openspiel:kuhn_poker\(players=3\)'"),
        ("leduc_poker", "did you mean 'openspiel:leduc_poker'"),
        ("kuhn(players=3)", "did you mean 'kuhn:players=3'"),
        ("goofspiel(players=3)", "'goofspiel:players=3' or 'openspiel:goofspiel"),
    ],
)
def test_a_missing_prefix_is_suggested(name, message):
    with pytest.raises(InputError, match=message):
        load(name)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspiel", None)
    with pytest.raises(InputError, match=r"teamgames\[openspiel\]"):
        load("openspiel:kuhn_poker")
