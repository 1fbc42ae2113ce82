import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import solve
from games import InputError, export, load
from games.formats import game_reader
from games.formats.efg_reader import parse_efg
from games.formats.game_index import Irregular
from games.formats.game_reader import parse_game
from tests.bulk import examples
from tests.games.formats.efg_texts import chain
from tests.games.formats.mangling import SAVED, check_mutant, edits
from tests.games.formats.test_efg_writer import GAMES, uniform_payoffs
from tests.games.plays import plays
from tests.harness.running import REPO

CLEAN = """# Opt {
#     num_players: 2,
# }
node / chance actions high=0.25 low=0.75
node /C:high player 1 actions bet check
node /C:high/P1:bet player 2 actions call fold
node /C:high/P1:bet/P2:call leaf payoffs 1=2 2=-2
node /C:high/P1:bet/P2:fold leaf payoffs 1=1 2=-1
node /C:high/P1:check leaf payoffs 1=0 2=0
node /C:low player 1 actions bet check
node /C:low/P1:bet player 2 actions call fold
node /C:low/P1:bet/P2:call leaf payoffs 1=-2 2=2
node /C:low/P1:bet/P2:fold leaf payoffs 1=1 2=-1
node /C:low/P1:check leaf payoffs 1=-1 2=1
infoset élevé nodes /C:high
infoset facing nodes /C:high/P1:bet /C:low/P1:bet
"""
OPAQUE = """# Opt {
#     openspiel,
#     players: 2,
# }
node / chance actions 0/=0.25000000 1/=0.75000000
node 1/ player 1 actions 1/0/ 1/1/
node 1/1/ leaf payoffs 1=-1.000000 2=1.000000
node 1/0/ player 2 actions x=1 x=2
node x=2 leaf payoffs 1=1.000000 2=-1.000000
node x=1 leaf payoffs 1=-2.000000 2=2.000000
node 0/ player 1 actions 0/0/ 0/1/
node 0/1/ leaf payoffs 1=0.000000 2=0.000000
node 0/0/ player 2 actions 0/0/0/ 0/0/1/
node 0/0/1/ leaf payoffs 1=1.000000 2=-1.000000
node 0/0/0/ leaf payoffs 1=2.000000 2=-2.000000
infoset facing nodes 1/0/ 0/0/
"""


def parse(text):
    return parse_game(text, "file")


def test_a_file_becomes_the_sequence_form():
    game = parse(CLEAN)
    assert game.players[0].infoset_labels == ("élevé", "/C:low")
    assert game.players[1].action_labels == (("call", "fold"),)
    assert game.sequences.tolist() == [[1, 1, 2, 3, 3, 4], [1, 2, 0, 1, 2, 0]]
    assert game.chance.tolist() == [0.25] * 3 + [0.75] * 3
    assert game.payoffs[0].tolist() == [2, 1, 0, -2, 1, -1]
    assert solve(game).lower == pytest.approx(-1 / 3, abs=1e-6)  # bluff once in nine


def test_opaque_names_give_the_same_tree():
    game, clean = parse(OPAQUE), parse(CLEAN)
    for field in ("sequences", "chance", "payoffs"):
        assert getattr(game, field).tolist() == getattr(clean, field).tolist()
    assert game.players[1].action_labels == (("0", "1"),)


SPELLINGS = {
    "no header": CLEAN[CLEAN.index("node") :],
    "lines in any order": "\n".join(reversed(CLEAN.splitlines())),
    "terminal": CLEAN.replace("leaf", "terminal"),
    "some paths end in a slash": re.sub(r"(node /\S+)", r"\1/", CLEAN),
    "tabs": CLEAN.replace(" ", "\t"),
    "comments": CLEAN.replace("\ninfoset", "\n  # players: 9,\ninfoset"),
    "payoffs left out": CLEAN.replace(" 1=0 2=0", ""),
    "payoffs in any order": CLEAN.replace("1=2 2=-2", "2=-2.0 1=4/2"),
    "actions in any order": CLEAN.replace("call fold\nnode /C:low", "fold call\nnode /C:low"),
    "weights": CLEAN.replace("0.25", "1").replace("0.75", "3"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_the_same_game(name):
    assert SPELLINGS[name] != CLEAN
    assert parse(SPELLINGS[name]).fingerprint == parse(CLEAN).fingerprint


@pytest.mark.parametrize("name", SAVED)
def test_saved_variants_give_the_same_game(name, tmp_path):
    (tmp_path / "game.txt").write_bytes(SAVED[name](CLEAN))
    assert load(tmp_path / "game.txt").fingerprint == parse(CLEAN).fingerprint


def test_the_header_counts_a_player_who_never_appears():
    assert parse(CLEAN.replace("players: 2", "players: 3")).payoffs[2].tolist() == [0] * 6


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (CLEAN, "players: 2", "players: 65", "line 2: expected 1 to 64 players, found 65"),
        (CLEAN, "node / ", "nod / ", "line 4: expected node, infoset or #, found 'nod'"),
        (CLEAN, "node / ", "node root ", "line 4: expected a line for the node /"),
        (CLEAN, "chance", "nature", "line 4: expected chance, player, leaf or terminal"),
        (CLEAN, "=0.25", "", "line 4: expected a pair such as heads=0.5, found 'high'"),
        (CLEAN, "0.25", "0,25", "line 4: expected a number such as"),
        (CLEAN, "0.25", "-0.25", "line 4: expected probabilities from 0 to 1"),
        (CLEAN, "player 1", "player 0", "line 5: expected a player from 1 to 2, found '0'"),
        (CLEAN, "actions bet check", "bet check", "line 5: expected the word actions"),
        (CLEAN, " bet check", "", "line 5: expected a list of actions"),
        (CLEAN, "bet check", "bet bet", "line 5: expected different actions"),
        (CLEAN, "bet check", "bet pass", "line 5: expected a node '/C:high/P1:pass'"),
        (CLEAN, "bet check", "bet", "line 9: expected an action that leads to the node"),
        (CLEAN, "2=-2", "3=-2", "line 7: expected a player from 1 to 2, found '3'"),
        (CLEAN, "2=-2", "1=-2", "line 7: expected one payoff for each player"),
        (CLEAN, "2=-2", "2=inf", "line 7: expected a number"),
        (CLEAN, "P2:fold", "P2:call/", "line 8: expected a new node, but .* is on line 7 too"),
        (CLEAN, "nodes /C:high\n", "nodes /C:hi\n", "line 15: .* '/C:hi' has no node line"),
        (CLEAN, "nodes /C:high\n", "nodes /\n", "line 15: expected players' nodes"),
        (CLEAN, "nodes /C:high\n", "nodes /C:low/P1:bet\n", "line 16: .* line 15 lists too"),
        (CLEAN, "/C:high/P1:bet /C", "/C:low /C", "line 16: expected nodes of one player"),
        (
            CLEAN,
            "actions call fold",
            "actions call",
            "line 16: .* same actions, unlike lines 6 and 11",
        ),
        (OPAQUE, "x=1 x=2", "x=1 1/", "line 8: expected a node '1/' of its own"),
        (OPAQUE, "x=1 x=2", "x=1 x=2 /", "line 5: expected a node that no action leads to"),
    ],
)
def test_an_error_names_the_line_and_what_was_expected(text, old, new, message):
    with pytest.raises(InputError, match=f"^file, {message}"):
        parse(text.replace(old, new, 1))


def test_imperfect_recall_is_refused():
    text = "node / player 1 actions a\nnode /P1:a player 1 actions a\nnode /P1:a/P1:a leaf\n"
    with pytest.raises(InputError, match=r"imperfect recall.*'both'"):
        parse(text + "infoset both nodes / /P1:a")


def test_limits(monkeypatch):
    with pytest.raises(InputError, match="over the limit of 2 leaves"):
        parse_game(CLEAN + "nonsense", "file", max_leaves=2)
    links = "".join(f"node {n} player 1 actions {n + 1}\n" for n in range(5000))
    deep = f"# openspiel,\n{links}node 5000 leaf payoffs 2=1"
    assert parse(deep).players[0].flow.decisions == 5000
    monkeypatch.setattr(game_reader, "MAX_FILE_DEPTH", 50)
    with pytest.raises(InputError, match="limit of 50 moves"):
        parse(deep)


@pytest.mark.parametrize("filler", ["#\n", "\n", " ", "#", "=", "/", "# players:\n", "1."])
def test_long_runs_of_one_token_do_not_backtrack(filler, tmp_path):
    for start in ("", "#", "node / leaf payoffs 1="):
        (tmp_path / "file.game").write_text(f"{start}{filler * 100_000}x\n#\nnode")
        with pytest.raises(InputError):
            load(tmp_path / "file.game")


@examples(300)
@given(st.sampled_from([CLEAN, OPAQUE]), edits([*"/:=# ", "node", "leaf", "chance", "player"]))
def test_mutated_text_gives_a_game_or_a_clear_error(text, changes):
    check_mutant(parse_game, text, changes)


def whole(game):
    return game.fingerprint, game.rounding, [column.tolist() for column in game.tree]


def indexed(text):
    return game_reader._GameReader(text, "file").indexed_game(text, 10**6)


@pytest.mark.parametrize("name", ["kuhn", "leduc:players=2", "goofspiel:limited=true"])
def test_a_large_files_index_gives_the_same_game_in_any_order_of_lines(name, tmp_path):
    export(load(name), path := tmp_path / "file.game")
    lines = path.read_text().splitlines()
    for text in ("\n".join(lines), "\n\n".join(reversed(lines)).replace(" ", " \t")):
        assert whole(indexed(text)) == whole(parse(text))


@examples(300)
@given(edits([*"/:=# ", "node", "leaf", "chance", "player", "infoset"]))
def test_the_index_takes_no_file_that_reading_by_lines_takes_otherwise(changes):
    def both(text, name, *_):
        with suppress(Irregular):
            game = indexed(text)
            try:
                assert whole(game) == whole(parse(text))
            except InputError as error:
                pytest.fail(f"only the index takes this file: {error}")
        return parse_game(text, name)

    check_mutant(both, CLEAN, changes)


@pytest.mark.parametrize("name", GAMES)
def test_export_then_import_keeps_the_game(name, tmp_path):
    game, path = GAMES[name](), tmp_path / "again.GAME"
    export(game, path)
    again = load(path)
    assert [p.flow.edges for p in again.players] == [p.flow.edges for p in game.players]
    assert sorted(again.payoffs.T.tolist()) == sorted(game.payoffs.T.tolist())
    assert uniform_payoffs(again) == pytest.approx(uniform_payoffs(game))
    assert solve(again).lower == pytest.approx(solve(game).lower, abs=1e-6)


def test_export_writes_what_liteefg_needs(tmp_path):
    export(load("kuhn"), tmp_path / "kuhn.game")
    text = (tmp_path / "kuhn.game").read_text()
    assert re.fullmatch(r"(# .*\n)+(node( \S+)+\n)+(infoset( \S+)+\n)+", text)
    assert re.search(r"(?m)^# +num_players: 3,$", text)
    assert "\nnode /C:1/P1:bet player 2 actions fold call\n" in text
    labels = re.findall(r"infoset (\S+)", text)
    assert len(set(labels)) == len(labels) == 48


def test_labels_of_one_word_survive(tmp_path):
    export(parse(CLEAN), tmp_path / "again.game")
    assert plays(load(tmp_path / "again.game")) == plays(parse(CLEAN))


def test_a_game_too_deep_for_paths_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"export it as \.efg"):
        export(parse_efg(chain(2100), "deep"), tmp_path / "deep.game")
    assert not list(tmp_path.iterdir())


def test_the_example_has_its_documented_value():
    assert solve(load(REPO / "docs/examples/bluff.game")).lower == pytest.approx(1 / 3, abs=1e-6)
