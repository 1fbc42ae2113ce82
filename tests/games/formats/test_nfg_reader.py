from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import solve
from games import InputError, load
from games.formats.nfg_reader import parse_nfg
from tests.bulk import examples
from tests.games.formats.mangling import SAVED, check_mutant, edits
from tests.games.plays import plays

PAYOFFS = """NFG 1 R "Café" { "Zoë" "René" } { 2 3 }

3 -3 -2 2 -1 1
1 -1 0 0 3 -3
"""
OUTCOMES = """NFG 1 R "Café" { "Zoë" "René" }
{ { "1" "2" }
{ "1" "2" "3" }
}
"a comment, with { and 0.5"
{
{ "win" 3, -3 }
{ "" -2, 2 }
{ "a } 7" -1, 1 }
{ "" 1, -1 }
}
1 2 3 4 0 1
"""


def parse(text):
    return parse_nfg(text, "game.nfg")


def test_each_player_makes_one_hidden_move():
    game = parse(OUTCOMES.replace('"1" "2" }', '"up" "down" }'))
    assert [player.name for player in game.players] == ["Zoë", "René"]
    assert [p.action_labels for p in game.players] == [(("up", "down"),), (("1", "2", "3"),)]
    assert game.payoffs[0].reshape(2, 3).tolist() == [[3, -1, 0], [-2, 1, 3]]
    assert solve(game).lower == pytest.approx(1 / 7, abs=1e-6)


def test_three_players_agree_with_openspiel():
    pyspiel = pytest.importorskip("pyspiel")
    numbers = " ".join(map(str, np.random.default_rng(0).integers(-99, 99, 3 * 24)))
    text = f'NFG 1 R "random"\n{{ "A" "B" "C" }} {{ 2 3 4 }}\n\n{numbers}\n'
    theirs = pyspiel.load_nfg_game(text)
    profiles = product(range(2), range(3), range(4))
    for profile, (moves, _, payoffs) in zip(profiles, plays(parse(text)), strict=True):
        state = theirs.new_initial_state()
        state.apply_actions(list(profile))
        assert [int(action) - 1 for _, _, action in moves] == list(profile)
        assert payoffs == state.returns()


@pytest.mark.parametrize(
    "text",
    [
        OUTCOMES,
        OUTCOMES.replace("\n", " ").replace(" }", "}").replace("1 R", "1 D"),
        OUTCOMES.replace('{ "" ', "{ "),
        OUTCOMES.replace('{ { "1" "2" }\n{ "1" "2" "3" }\n}', "{ 2 3 }"),
        PAYOFFS.replace("{ 2 3 }", '{ { "" "" } { "" "" "" } } ""'),
        PAYOFFS.replace("3 -3 -2 2", "6/2, -30e-1, -2. +2.0"),
    ],
)
def test_spellings_give_the_same_game(text):
    assert parse(text).fingerprint == parse(PAYOFFS).fingerprint


@pytest.mark.parametrize("text", [PAYOFFS, OUTCOMES], ids=["payoffs", "outcomes"])
@pytest.mark.parametrize("name", SAVED)
def test_saved_variants_give_the_same_game(name, text, tmp_path):
    (tmp_path / "game.txt").write_bytes(SAVED[name](text))
    assert load(tmp_path / "game.txt").fingerprint == parse(text).fingerprint


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (PAYOFFS, "1 R", "2 R", "line 1: expected the format's version, 1"),
        (PAYOFFS, '"Zoë" "René"', "", "line 1: expected 1 to 64 players"),
        (PAYOFFS, "{ 2 3 }", "", "line 3: expected each player's number of strategies"),
        (PAYOFFS, "{ 2 3 }", "{ 6 }", "line 1: expected strategies for 2 players, found 1"),
        (PAYOFFS, "{ 2 3 }", "{ 2 0 }", "line 1: expected at least one strategy for player 2"),
        (PAYOFFS, "{ 2 3 }", "{ 2 x }", "line 1: expected a number of strategies, found 'x'"),
        (PAYOFFS, "0 0", "0", "line 4: expected 12 payoffs, 2 for each of 6 .* found 11"),
        (PAYOFFS, "-2 2", "-2,5 2,5", "line 4: expected 12 payoffs.* found more"),
        (PAYOFFS, "0 0", "nan 0", "line 4: expected a number such as"),
        (PAYOFFS, "-2 2", "1e999 2", "line 3: expected a number within"),
        (OUTCOMES, '"3"', "3", "line 3: expected a strategy in quotes"),
        (OUTCOMES, "-2, 2", "-2", "line 8: expected 2 payoffs, one for each player, found 1"),
        (OUTCOMES, "}\n1 2", "1 2", "line 11: expected an outcome such as"),
        (OUTCOMES, "4 0", "5 0", "line 12: expected an outcome from 0 to 4, found 5"),
        (OUTCOMES, "4 0", "1.5 0", "line 12: expected an outcome from 0 to 4, found 1.5"),
        (OUTCOMES, "4 0", "4", "line 12: expected 6 outcome numbers"),
    ],
)
def test_an_error_names_the_line_and_what_was_expected(text, old, new, message):
    with pytest.raises(InputError, match=f"^game.nfg, {message}"):
        parse(text.replace(old, new, 1))


def test_size_is_checked_before_the_payoffs_are_read():
    with pytest.raises(InputError, match="too large: about 10,000,000,000 leaves"):
        parse(PAYOFFS.replace("{ 2 3 }", "{ 100000 100000 }"))
    with pytest.raises(InputError, match="the limit is 5"):
        parse_nfg(PAYOFFS, "game.nfg", max_leaves=5)


def test_a_long_file_is_read_whole():
    payoffs = np.random.default_rng(0).integers(-(10**6), 10**6, (150, 120, 2))
    game = parse(f'NFG 1 R "" {{ "A" "B" }} {{ 120 150 }} {" ".join(map(str, payoffs.ravel()))}')
    assert (game.payoffs.reshape(2, 120, 150) == payoffs.T).all()


@pytest.mark.parametrize("filler", ['"', '\\"', "{", "0", " ", '{ "', "1 ", "1.", ","])
def test_long_runs_of_one_token_do_not_backtrack(filler):
    for start in ("", "{ { ", "{ 1 1 } ", "{ 1 1 } { { "):
        with pytest.raises(InputError):
            parse('NFG 1 R "" { "A" "B" } ' + start + filler * 200_000 + "x }")


@examples(300)
@given(st.sampled_from([PAYOFFS, OUTCOMES]), edits('"{},/\\'))
def test_mutated_text_gives_a_game_or_a_clear_error(text, changes):
    check_mutant(parse_nfg, text, changes)
