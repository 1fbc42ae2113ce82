import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from games import InputError, load
from games.formats import efg_reader
from games.formats.efg_reader import parse_efg
from games.loading import prepare
from tests.bulk import examples
from tests.games.formats.efg_texts import HEADER, balanced, chain, fan
from tests.games.formats.mangling import SAVED, check_mutant, edits
from tests.reference import DATA

CLEAN = """EFG 2 R "Café" { "Zoë" "René" } "a comment"
c "deal" 1 "" { "high" 1/4 "low" 3/4 } 0
p "" 1 1 "élevé" { "bet" "check" } 0
p "" 2 1 "faces a bet" { "call" "fold" } 0
t "" 1 "" { 2, -2 }
t "" 2 "" { 1, -1 }
t "" 2 "" { 1, -1 }
p "" 1 2 "low" { "bet" "check" } 0
p "" 2 1 "faces a bet" { "call" "fold" } 0
t "" 3 "" { -2, 2 }
t "" 2 "" { 1, -1 }
t "" 4 "" { -1, 1 }
"""


def parse(text):
    return parse_efg(text, "game.efg")


def test_a_file_becomes_the_sequence_form():
    game = parse(CLEAN)
    assert [player.name for player in game.players] == ["Zoë", "René"]
    assert game.players[0].infoset_labels == ("élevé", "low")
    assert game.players[1].action_labels == (("call", "fold"),)
    assert game.sequences.tolist() == [[1, 1, 2, 3, 3, 4], [1, 2, 0, 1, 2, 0]]
    assert game.chance.tolist() == [0.25] * 3 + [0.75] * 3
    assert game.payoffs[0].tolist() == [2, 1, 1, -2, 1, -1]


SPELLINGS = {
    "D header": CLEAN.replace("2 R", "2 D"),
    "no comment": CLEAN.replace('"a comment"', ""),
    "one line": CLEAN.replace("\n", " "),
    "tabs": re.sub(r'("[^"]*")| ', lambda match: match[1] or "\t", CLEAN),
    "tight braces": CLEAN.replace(" { ", "{").replace(" } ", "}"),
    "no label before a brace": CLEAN.replace('"" {', "{"),
    "details omitted": CLEAN.replace('1 "faces a bet" { "call" "fold" } 0\nt "" 3', '1 0\nt "" 3'),
    "outcome omitted": CLEAN.replace('2 "" { 1, -1 }\np', "2\np"),
    "payoffs on outcome 0": re.sub(r't "" [134]', 't "" 0', CLEAN),
    "numbers": CLEAN.replace("{ 2, -2 }", "{ 20e-1 -2., }").replace("1/4", ".25"),
    "huge fraction": CLEAN.replace("1/4", f"1{'0' * 5000}/4{'0' * 5000}"),
    "arbitrary numbering": CLEAN.replace('1 2 "low"', f'01 {"7" * 30} "low"'),
    "inner outcome": CLEAN.replace(
        '"low" { "bet" "check" } 0', '"low" { "bet" "check" } 4 "" { -1, 1 }'
    ).replace('3 "" { -2, 2 }\nt "" 2 "" { 1, -1 }\nt "" 4 "" { -1, 1 }', '4\nt "" 1\nt "" 0'),
    "strings with lines, braces and quotes": CLEAN.replace('"deal"', '"a {\n\\"b\\" t"'),
    "text after the tree": CLEAN + 'p " { nonsense',
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_the_same_game(name):
    assert SPELLINGS[name] != CLEAN
    assert parse(SPELLINGS[name]).fingerprint == parse(CLEAN).fingerprint


@pytest.mark.parametrize("name", SAVED)
def test_saved_variants_give_the_same_game(name, tmp_path, caplog):
    path = tmp_path / "mes jeux" / "Été: 1.EFG"
    path.parent.mkdir()
    path.write_bytes(SAVED[name](CLEAN))
    assert load(path).fingerprint == parse(CLEAN).fingerprint
    assert ("Windows-1252" in caplog.text) == (name == "windows")


def test_a_recipe_follows_the_content_and_needs_no_file(tmp_path):
    (tmp_path / "sub").mkdir()
    for name, text in (("a", CLEAN), ("sub/b", CLEAN), ("c", CLEAN.replace("2, -2", "3, -3"))):
        (tmp_path / f"{name}.efg").write_text(text, encoding="utf-8")
    a, b, c = (prepare(name, base=tmp_path) for name in ("./a.efg", "sub\\b.efg", "c.efg"))
    (tmp_path / "a.efg").unlink()
    assert a.content == b.content != c.content
    assert (a.name, a.players, a.leaves, a.build().leaves) == ("a.efg", 2, 6, 6)


def test_chance_may_share_a_set_round_its_odds_and_rule_a_move_out():
    third = '"a" 0.3333333333 "b" 0.3333333333 "c" 0.3333333333 "d" 0'
    game = parse(f'{HEADER}c "" 5 "" {{ {third} }} 0 c "" 5 0' + ' t "" 0' * 7)
    assert game.chance * 9 == pytest.approx([1, 1, 1, 0, 3, 3, 0], abs=1e-14)


def test_labels_are_made_distinct():
    game = parse(
        f'{HEADER}p "" 2 1 "" {{ "" "" "1" }} 0 p "" 1 4 "x" {{ "a" "a" }} 0 t "" 0 t "" 0 '
        'p "" 1 9 "x" { "a" } 0 t "" 0 p "" 1 7 "" { "a" } 0 t "" 0'
    )
    assert game.players[0].infoset_labels == ("x #4", "x #9", "7")
    assert game.players[0].action_labels[0] == ("a #1", "a #2")
    assert game.players[1].action_labels == (("1'", "2", "1"),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EFG", "EGF", "line 1: expected EFG"),
        ("2 R", "3 R", "line 1: expected the format's version"),
        ('"Zoë" "René"', "", "line 1: expected 1 to 64 players, found 0"),
        ("3/4", "0.65", "line 2: expected probabilities that add up to 1, found a sum of 0.9"),
        ("1/4", "-1/4", "line 2: expected probabilities from 0 to 1"),
        ("1/4", "1/0", "line 2: expected a number"),
        (" 3/4", "", "line 2: expected a probability after each"),
        ('p "" 1 1', 'p "" 3 1', "line 3: expected a player from 1 to 2, found 3"),
        ('p "" 1 1', "p 1 1", "line 3: expected the node's name"),
        ('"élevé" { "bet" "check" }', "", "line 3: expected actions at the first mention"),
        ('"élevé" { "bet" "check" }', "{ }", "line 3: expected at least one action"),
        ('"élevé" { "bet"', "{ bet", "line 3: expected an action in quotes"),
        ("{ 2, -2 }", "{ 2,5 -2,5 }", "line 5: expected 2 payoffs, one for each player, found 4"),
        ("{ 2, -2 }", "{ nan, -2 }", "line 5: expected a number such as"),
        ("{ 2, -2 }", "{ 1e999, -2 }", "line 5: expected a number within"),
        ("{ 2, -2 }", "{ 2, -2", "line 5: expected a list with .* a closing }"),
        ('1 "" { 2, -2 }', "1", "line 5: expected payoffs at the first mention of outcome 1"),
        ('t "" 3', 't "" 1', "line 10: expected the payoffs that outcome 1 had before"),
        ('"fold" } 0\nt "" 3', '"run" } 0\nt "" 3', "line 9: expected the actions that player 2"),
        ('1 2 "low"', '1 1 "low"', 'line 8: expected the label "élevé"'),
        ('t "" 4 "" { -1, 1 }', "", "line 11: expected a node: c, p or t, found the end"),
        ('t "" 4', 'x "" 4', "line 12: expected a node"),
    ],
)
def test_an_error_names_the_line_and_what_was_expected(old, new, message):
    with pytest.raises(InputError, match=f"^game.efg, {message}"):
        parse(CLEAN.replace(old, new, 1))


def test_imperfect_recall_names_the_player_and_the_information_set():
    text = HEADER + 'p "" 2 1 "exit" { "on" "off" } 0 p "" 2 1 0' + ' t "" 0' * 3
    with pytest.raises(InputError, match=r"imperfect recall.*'exit', player 2 \('B'\)"):
        parse(text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        (b"", "line 1: expected EFG"),
        (b"\x89PNG\r\n\0\0\0\rIHDR", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "not valid UTF-16"),
    ],
)
def test_other_files_are_refused(content, message, tmp_path):
    if content is not None:
        (tmp_path / "game.efg").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "game.efg")


@pytest.mark.parametrize(("shape", "leaves"), [(balanced, 2**15), (chain, 25_001), (fan, 50_000)])
def test_extreme_shapes_load(shape, leaves):
    assert parse(shape(50_000)).leaves == leaves


def test_limits_stop_the_reader_before_the_end(monkeypatch):
    with pytest.raises(InputError, match="over the limit of 10 leaves"):
        parse_efg(fan(100).partition("\nt")[0], "game.efg", max_leaves=10)
    monkeypatch.setattr(efg_reader, "MAX_FILE_DEPTH", 50)
    assert parse(chain(100)).leaves == 51
    with pytest.raises(InputError, match="limit of 50 moves"):
        parse(chain(200)[:-100])


@pytest.mark.parametrize("filler", ['"', '\\"', "{", "0", " ", '{ "', "1 ", "1."])
def test_long_runs_of_one_token_do_not_backtrack(filler):
    for start in ('t "" 1 "" { ', 't "" ', 'p "" 1 1 "" { '):
        with pytest.raises(InputError):
            parse(HEADER + start + filler * 200_000 + "x }")


SEEDS = [CLEAN, SPELLINGS["inner outcome"], (DATA / "team" / "2v1-1.efg").read_text()]


@examples(600)
@given(st.sampled_from(SEEDS), edits('"{},/\\cpt'))
def test_mutated_text_gives_a_game_or_a_clear_error(text, changes):
    check_mutant(parse_efg, text, changes)
