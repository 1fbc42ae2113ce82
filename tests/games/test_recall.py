"""Forgetful players, as teams with one payoff."""

import csv
import itertools
import json

import numpy as np
import pytest

from algorithms import evaluate, load_solution, save_solution, solve, verify
from algorithms.analysis.exchange.table import load_table, save_table
from algorithms.analysis.presentation.explanation import explain
from algorithms.model.problem import Problem
from games import InputError, export, load
from games.building import recall
from games.building.sequence_form import Infosets, from_tree
from harness.sweeps.suite import read_suite
from tests.games.formats.test_samples import PUBLIC
from tests.harness.running import REPO
from tests.harness.test_cli import cli  # noqa: F401
from tests.random_games import normal_form_value, random_game

FORGETFUL = REPO / "docs" / "examples" / "forgetful.efg"


def merged(game, sides):
    """Return the two-player game in which each side's members are one forgetful player."""
    actor, infoset, players = game.tree.actor.copy(), game.tree.infoset.copy(), []
    for seat, side in enumerate(sides):
        labels, actions = [], []
        for member in side:
            actor[game.tree.actor == member] = seat
            infoset[game.tree.actor == member] += len(labels)
            labels += [f"{member} {label}" for label in game.players[member].infoset_labels]
            actions += game.players[member].action_labels
        players.append(Infosets(f"Side {seat}", labels, actions))
    payoffs = [game.payoffs[list(side)].sum(axis=0) for side in sides]
    with recall.allowing_imperfect_recall(True):
        return from_tree(
            "merged", game.tree._replace(actor=actor, infoset=infoset), payoffs, players
        )


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 60))]
)
def test_merging_a_team_into_one_player_keeps_both_values(seed):
    players = 3 + seed % 2
    game = random_game(seed, players, seen=0.2, max_plans=60)
    one = merged(game, (range(players - 1), [players - 1]))
    assert (one.seats, len(one.players) <= players) == (2, True)
    values = normal_form_value(Problem.of(game)), solve(game, concept="tme").lower
    for concept, value in zip(("tmecor", "tme"), values, strict=True):
        solution = solve(one, concept=concept)
        assert (solution.status, solution.opponent) == ("optimal", (2,))
        assert solution.lower == pytest.approx(value, abs=2e-6)


@pytest.mark.parametrize("seed", range(3))
def test_both_players_may_forget(seed, tmp_path):
    game = random_game(seed, 4, seen=0.1, max_plans=40)
    both = merged(game, ([0, 2], [1, 3]))
    save_solution(solution := solve(both), both, tmp_path / "s.json")
    assert solution.lower == pytest.approx(normal_form_value(Problem.of(game, "2,4")), abs=2e-6)
    assert verify(both, load_solution(tmp_path / "s.json", both)).valid


def test_the_search_finds_the_fewest_colours():
    rng = np.random.default_rng(0)
    for _ in range(20):
        joined = np.triu(rng.random((7, 7)) < 0.5, 1)
        neighbours = [np.flatnonzero(row).tolist() for row in joined | joined.T]
        every = np.array(list(itertools.product(range(3), repeat=7)))
        one, other = np.nonzero(joined)
        found = recall._colouring_within(neighbours, 3)
        assert (found is not None) == (every[:, one] != every[:, other]).all(axis=1).any()
        for colours in filter(None, (found, recall._greedy_colouring(neighbours))):
            assert (np.array(colours)[one] != np.array(colours)[other]).all()


def test_the_refusal_names_the_flag():
    with pytest.raises(InputError, match=r"'find', player 1 .*--imperfect-recall"):
        load(FORGETFUL)


@pytest.mark.parametrize(("concept", "value"), [("tmecor", 1 / 2), ("tme", 1 / 4)])
def test_commands_speak_of_the_original_player(cli, tmp_path, concept, value):  # noqa: F811
    game = f"{FORGETFUL} --imperfect-recall"
    result = json.loads(cli(f"solve {game} --concept {concept} --json --out s.json")[1])
    assert (result["status"], result["opponent"]) == ("optimal", [2])
    assert result["lower"] == pytest.approx(value, abs=1e-6)
    written = json.loads((tmp_path / "s.json").read_text())["team_strategy"]
    plans = written[0]["plans"] if concept == "tmecor" else written
    assert {seat: sorted(plan) for seat, plan in plans.items()} == {"1": ["find", "hide"]}
    for command in ("verify", "evaluate"):
        assert cli(f"{command} {game} s.json")[0] == 0
    assert cli(f"verify {game} s.json --independent")[0] == 0
    code, out, _ = cli(f"show {game} s.json --out page.html")
    assert (code, out.count("Hider")) == (0, 1)
    assert cli(f"verify {FORGETFUL} s.json")[0] == 2


def test_info_and_export_keep_the_seats(cli, tmp_path):  # noqa: F811
    info = json.loads(cli(f"info {FORGETFUL} --imperfect-recall --infosets --json")[1])
    assert (info["players"], info["members"], info["sequences"]) == (2, [2, 1], [5, 3])
    assert [row["player"] for row in info["infosets"]] == [1, 1, 2]
    assert cli(f"export {FORGETFUL} copy.efg --imperfect-recall")[0] == 0
    game = load(FORGETFUL, imperfect_recall=True)
    assert load(tmp_path / "copy.efg", imperfect_recall=True).fingerprint == game.fingerprint
    export(game, tmp_path / "copy.game")
    assert solve(tmp_path / "copy.game", imperfect_recall=True).lower == pytest.approx(
        0.5, abs=1e-6
    )


def test_tables_and_frames_keep_the_seats(tmp_path):
    game = load(FORGETFUL, imperfect_recall=True)
    solution = solve(game)
    save_table(solution.team_strategy, game, tmp_path / "t.csv")
    assert evaluate(game, load_table(tmp_path / "t.csv", game)) == pytest.approx(0.5, abs=1e-6)
    assert evaluate(game, {1: {"hide": "left", "find": "left"}}, {2: {"seek": "right"}}) == 1
    shown = explain(game, solution)
    assert set(shown.code.seat) == {1}
    assert set(shown.moves().seat) == set(shown.plans.seat) == set(shown.payoffs.seat) == {1, 2}


def test_a_suite_takes_the_key():
    (run,) = read_suite({"games": str(FORGETFUL), "imperfect_recall": True}).runs.values()
    assert run.case.opponent == (2,)
    with pytest.raises(InputError, match="imperfect_recall in a suite"):
        read_suite({"games": str(FORGETFUL)})
    with pytest.raises(InputError, match="true or false"):
        read_suite({"games": "kuhn", "imperfect_recall": "yes"})


def test_a_player_with_perfect_recall_may_face_a_forgetful_one():
    for concept in ("tmecor", "tme"):
        solution = solve(FORGETFUL, opponent=1, concept=concept, imperfect_recall=True)
        assert (solution.status, solution.opponent) == ("optimal", (1,))
        assert solution.lower == pytest.approx(-0.5, abs=1e-6)


def test_what_the_reduction_cannot_take_is_refused(tmp_path):
    (path := tmp_path / "driver.efg").write_text(
        'EFG 2 R "" { "Driver" "Other" } ""\np "" 1 1 "junction" { "exit" "on" } 0\n'
        't "" 1 "" { 0, 0 }\np "" 1 1 0\nt "" 2 "" { 4, -4 }\nt "" 3 "" { 1, -1 }\n'
    )
    with pytest.raises(InputError, match=r"absent-minded.*'junction' twice"):
        load(path, imperfect_recall=True)
    rule = {"terms": [{"player": 1, "infoset": "find", "action": "left"}], "at_most": 0.1}
    with pytest.raises(InputError, match="player 1 has imperfect recall"):
        solve(FORGETFUL, imperfect_recall=True, constraints=rule)


def test_openspiel_games_with_imperfect_recall():
    pytest.importorskip("pyspiel")
    game = load("openspiel:liars_dice_ir(dice_sides=3,recall_length=1)", imperfect_recall=True)
    assert (game.seats, len(game.players) > 2) == (2, True)
    assert solve(game).status == "optimal"
    assert "perfect recall" in solve(game, concept="tme").message


@pytest.mark.skipif(not PUBLIC.exists(), reason="the public samples are absent")
def test_public_samples_are_split_or_are_absent_minded():
    split, refusals = 0, []
    for row in csv.DictReader((PUBLIC / "expected.csv").read_text().splitlines()):
        if row["expected"] == "imperfect_recall":
            try:
                game = load(PUBLIC / row["file"], imperfect_recall=True)
            except InputError as refusal:
                refusals.append(str(refusal))
                continue
            split += 1
            assert len(game.players) > game.seats == int(row["players"])
            assert len(game.tree.parent) == int(row["nodes"])
    assert split
    assert all("absent-minded" in refusal for refusal in refusals)
