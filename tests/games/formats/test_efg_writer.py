import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from algorithms import solve
from games import InputError, export, load
from games.formats.efg_reader import parse_efg
from tests.games.formats.efg_texts import HEADER, chain
from tests.random_games import random_game

AWKWARD = (
    f'{HEADER}c "" 1 "" {{ "" 1e-30 "" 0.123456789012345 "" 0.876543210987655 }} 1 "" {{ 1 -1 }}'
    'p "" 1 8 "say \\"hi\\"" { "a\nb" "a b" "c\\ " } 0 t "" 0 t "" 2 "" { 1e19 -1e19 } t "" 0 '
    'p "" 2 5 "é {x}" { "" "" } 0 t "" 3 "" { 1e-7 -1e-7 } t "" 0 t "" 0'
)
GAMES = {
    "kuhn": lambda: load("kuhn"),
    "leduc": lambda: load("leduc:ranks=2,suits=3"),
    "goofspiel": lambda: load("goofspiel:ranks=3,limited=true"),
    "liars-dice": lambda: load("liars-dice:faces=2"),
    "random": lambda: random_game(3),
    "awkward": lambda: parse_efg(AWKWARD, 'an "awkward" one\\'),
}


@pytest.fixture(params=GAMES)
def exported(request, tmp_path):
    game = GAMES[request.param]()
    export(game, tmp_path / "game.efg")
    return game, tmp_path / "game.efg"


def uniform_payoffs(game):
    plays = [p.flow.uniform()[own] for p, own in zip(game.players, game.sequences, strict=True)]
    return game.payoffs @ (game.chance * np.prod(plays, axis=0))


def test_export_then_import_keeps_sizes_and_values(exported):
    game, path = exported
    again = load(path)
    assert [p.flow.edges for p in again.players] == [p.flow.edges for p in game.players]
    assert (again.leaves, len(again.tree.parent)) == (game.leaves, len(game.tree.parent))
    assert solve(again).lower == pytest.approx(solve(game).lower, abs=1e-6)


def test_labels_survive(tmp_path):
    game = load("kuhn")
    export(game, tmp_path / "game.efg")
    for old, new in zip(game.players, load(tmp_path / "game.efg").players, strict=True):
        before, after = (
            dict(zip(p.infoset_labels, p.action_labels, strict=True)) for p in (old, new)
        )
        assert before == after


def test_probabilities_add_up_exactly_as_gambit_needs(exported):
    lists = re.findall(r'^c "" \d+ "" \{(.*)\}', exported[1].read_text("utf-8"), re.MULTILINE)
    assert {sum(map(Fraction, words.split()[1::2])) for words in lists} == {1}


def test_split_pots_stay_exactly_zero_sum(tmp_path):
    export(load("goofspiel:ranks=3"), tmp_path / "game.efg")
    lists = re.findall(r"^t .*\{(.*)\}", (tmp_path / "game.efg").read_text(), re.MULTILINE)
    assert any("/3" in words for words in lists)
    assert {sum(map(Fraction, words.split(","))) for words in lists} == {0}


def test_openspiel_reads_the_same_game(exported):
    pyspiel = pytest.importorskip("pyspiel")
    game, path = exported
    theirs = pyspiel.load_efg_game(path.read_text("utf-8"))
    values = pyspiel.expected_returns(
        theirs.new_initial_state(), pyspiel.UniformRandomPolicy(theirs), -1, True, 0.0
    )
    assert values == pytest.approx(uniform_payoffs(game), rel=1e-6, abs=1e-6)


def test_a_deep_game_is_written_without_recursion(tmp_path):
    game = parse_efg(chain(20_000), "deep")
    export(game, tmp_path / "game.efg")
    assert load(tmp_path / "game.efg").fingerprint == game.fingerprint


def test_a_game_with_no_tree_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a tree"):
        export(load("transit:width=2"), tmp_path / "game.efg")
    assert not list(tmp_path.iterdir())


LABELS = ("é", "e", "e\u0301", "x ≠ 1", "x = 1", "♠", "♥", "\x01", "a\xa0 b", "a\tb", "\\", "\x7f")


@pytest.fixture
def oddly_labelled(tmp_path):
    game = load(np.arange(2.0 * len(LABELS)).reshape(-1, 2))
    first = replace(game.players[0], name="Chance", infoset_labels=("中",), action_labels=(LABELS,))
    export(replace(game, players=(first, game.players[1])), tmp_path / "game.efg")
    return tmp_path / "game.efg"


def test_labels_are_written_in_printable_ascii_and_stay_distinct(oddly_labelled):
    assert re.fullmatch(rb"[ -~\n]*", oddly_labelled.read_bytes())
    (labels,) = load(oddly_labelled).players[0].action_labels
    assert labels[:5] == ("e #1", "e #2", "e #3", "x <U+2260> 1", "x = 1")


def test_gambit_reads_any_labels(oddly_labelled):
    theirs = pytest.importorskip("pygambit").read_efg(str(oddly_labelled))
    assert load(theirs).fingerprint == load(oddly_labelled).fingerprint


def test_gambit_reads_the_same_game(exported):
    game, path = exported
    theirs = pytest.importorskip("pygambit").read_efg(str(path))
    assert uniform_payoffs(load(theirs)) == pytest.approx(uniform_payoffs(game))
