"""Strategies to and from CSV and OpenSpiel, and what they are worth."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from algorithms import Problem, assess, from_openspiel, load_table, save_table, solve, to_openspiel
from games import InputError, load
from tests.algorithms.analysis.small import guess_the_ace, random_lottery, solved

HEADER = "plan,weight,seat,infoset,action,probability\n"
TABLE = HEADER + "1,0.25,2,dared,ace,0.125\n1,0.25,2,dared,other,0.875\n2,0.75,2,dared,other,1\n"
LABELS = [
    ("=1+1", "-2"),
    ("'a", "a"),
    ('x,"y"', "two\nlines"),
    ("01", "1"),
    ("É", "é"),
    ("# a", "@"),
]


def read(tmp_path, text, game=None, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return load_table(tmp_path / "table.csv", game or guess_the_ace())


@pytest.mark.parametrize("labels", LABELS)
def test_any_label_comes_back_and_none_is_a_formula(labels, tmp_path):
    game = guess_the_ace(2, labels)
    strategy = random_lottery(game, (0, 2), np.random.default_rng(0))
    save_table(strategy, game, path := tmp_path / "table.csv")
    assert load_table(path, game).reach(game) == pytest.approx(strategy.reach(game), abs=1e-14)
    assert not any(f",{mark}" in path.read_text("utf-8") for mark in "=-@")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-8-sig"),
        (TABLE.replace(",", "\t").upper(), "utf-16"),
        ("My strategy,,,\n\n" + TABLE + ",,,,,\n", "cp1252"),
        (
            HEADER + "1.0,25%,2.00,dared,ace,12.5 %\n,,,,other,7/8\nB,75%,2, dared ,other,1E0",
            "utf-8",
        ),
        (TABLE.replace("0.25", "1").replace("0.75", "3"), "utf-8"),
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(text, encoding, tmp_path):
    strategy = read(tmp_path, text, encoding=encoding)
    assert strategy.probabilities == pytest.approx([0.25, 0.75])
    assert strategy.plans[0] == pytest.approx(np.array([[1, 0.125, 0.875], [1, 0, 1]]))


def test_rounding_is_forgiven(tmp_path):
    text = "seat,infoset,action,probability\n2,dared,ace,0.33\n2,dared,other,0.66\n"
    assert read(tmp_path, text).plans[0][0] == pytest.approx([1, 1 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.875", "0.870", "from line 2, add up to 0.995"),
        ("0.875", "-1", "line 3: the probability must be a number"),
        ("0.875", "nan", "line 3: the probability must be a number"),
        ("ace", "aces", "line 2: unknown action .* did you mean 'ace'"),
        ("0.75,2", "0.75,3", "line 4: the seat must be"),
        ("0.75", "", "plan 2, from line 4, has no weight"),
        ("2,0.75", "1,0.75", "line 4: plan 1 had the weight 0.25"),
        ("2,0.75", "1,0.25", "line 4: 'other' already has a probability"),
        ("2,dared,other,1", "1,ace,stop,1", "in plan 1, the plan has no action for seat 1"),
        ("infoset", "state", "there must be one infoset column"),
        (TABLE[len(HEADER) :], "", "no rows"),
    ],
)
def test_a_wrong_table_is_refused_by_its_line(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TABLE.replace(old, new))


def test_a_label_that_a_spreadsheet_made_ambiguous_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'1' could be '01' or '1\.0'"):
        read(tmp_path, HEADER + "1,1,2,dared,1,1", guess_the_ace(1, ("01", "1.0")))


@pytest.mark.parametrize("name", ["kuhn_poker(players=3)", "goofspiel(num_cards=3,imp_info=True)"])
def test_openspiel_agrees_on_the_payoffs_of_an_exported_strategy(name):
    pytest.importorskip("pyspiel")
    from open_spiel.python.algorithms.expected_game_score import policy_value

    game = load(f"openspiel:{name}")
    team = solve(game, opponent=1).team_strategy
    other = random_lottery(game, (0,), np.random.default_rng(0), 1)
    mixture, ((_, reply),) = to_openspiel(game, team), to_openspiel(game, other)
    root = reply.game.new_initial_state()
    payoffs = sum(w * policy_value(root, [reply, *[p] * len(team.players)]) for w, p in mixture)
    assert assess(game, team, other).payoffs == pytest.approx(payoffs, abs=1e-12)
    back = from_openspiel(game, mixture, [player + 1 for player in team.players])
    assert back.reach(game) == pytest.approx(team.reach(game), abs=1e-12)


def test_openspiel_agrees_on_the_exploitability_of_its_own_policies():
    pyspiel = pytest.importorskip("pyspiel")
    game, spiel = load("openspiel:kuhn_poker"), pyspiel.load_game("kuhn_poker")
    solver = pyspiel.CFRSolver(spiel)
    for _ in range(5):
        solver.evaluate_and_update_policy()
    policy = solver.average_policy()
    found = assess(game, from_openspiel(game, policy, 1), from_openspiel(game, {2: policy}, 2))
    assert found.nash_conv == pytest.approx(pyspiel.nash_conv(spiel, policy))
    with pytest.raises(InputError, match="is not the game"):
        from_openspiel(game, policy, 1, spiel_game=pyspiel.load_game("leduc_poker"))
    with pytest.raises(InputError, match="positive weights"):
        from_openspiel(game, [(-1, policy)], 1)


def test_a_solution_is_worth_its_lower_bound():
    game, solution = solved("kuhn", 1)
    found = assess(game, solution.team_strategy)
    assert found.guarantee == pytest.approx(5 / 132, abs=1e-6)
    assert found.payoffs[0] == found.exploited_for == pytest.approx(-found.guarantee)


@pytest.mark.slow
def test_uniform_play_in_team_leduc():
    game = load("leduc:players=4,ranks=3,suits=2,bets=2")
    sides = Problem.of(game, (2, 4))
    exploited = [assess(game, sides.uniform(side)).exploited_for for side in sides.sides]
    assert sorted(exploited) == pytest.approx([5.8745, 6.3583], abs=5e-5)


def test_an_assessment_has_the_strategy_that_exploits():
    game = load("kuhn")
    team, other = map(Problem.of(game).uniform, [(0, 1), (2,)])
    for found in (assess(game, team), assess(game, team, other)):
        payoffs = assess(game, team, found.best_response).payoffs
        assert (sum(payoffs[:2]), payoffs[2]) == pytest.approx(
            (found.guarantee, found.exploited_for)
        )
        assert len(json.loads(json.dumps(asdict(found)))) == 6
    assert assess(game, team) == assess(game, team)
