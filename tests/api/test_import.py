"""`import teamgames`: what it takes, and what happens beside a user's own `games.py`."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import partial

import pytest

import teamgames
from docs.examples.fictitious import play
from docs.examples.patrol import Patrol, game
from tests.harness.running import PATIENCE, REPO, rows
from tests.random_games import normal_form_value


def python(*arguments, cwd=REPO, path=REPO):
    options = {"capture_output": True, "text": True, "timeout": PATIENCE}
    env = {**os.environ, "PYTHONPATH": str(path)}
    return subprocess.run([sys.executable, *map(str, arguments)], cwd=cwd, env=env, **options)


def test_the_import_brings_in_nothing_else():
    code = "import sys, teamgames; print(*{name.partition('.')[0] for name in sys.modules})"
    assert not {"numpy", "numba", "games", "harness"} & set(python("-c", code).stdout.split())


@pytest.mark.bulk
@pytest.mark.parametrize("file", ["games.py", "algorithms.py", "reports/__init__.py"])
@pytest.mark.parametrize("first", [True, False])
def test_a_file_that_hides_a_package_is_named(file, first, tmp_path):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("")
    theirs = file.removesuffix("/__init__.py")
    code = f"import {theirs.removesuffix('.py')}, teamgames" if first else "import teamgames"
    last = python("-c", code, cwd=tmp_path).stderr.splitlines()[-1]
    assert last.startswith(f"ImportError: {tmp_path / theirs} hides the package")


def test_a_folder_of_data_hides_nothing(tmp_path):
    (tmp_path / "games").mkdir()
    assert python("-c", "import teamgames", cwd=tmp_path).returncode == 0


SCRIPT = "-c", "import sys; sys.path.insert(0, ''); from harness.__main__ import main; main()"


@pytest.mark.parametrize(
    "command", [("-m", "teamgames"), pytest.param(SCRIPT, marks=pytest.mark.slow)]
)
def test_the_command_takes_a_game_and_an_algorithm_that_hide_ours(command, tmp_path):
    shutil.copy(REPO / "docs/examples/patrol.py", tmp_path / "games.py")
    shutil.copy(REPO / "docs/examples/oracle.py", tmp_path / "algorithms.py")
    asked = "solve", "games.py:game", "--algorithm", "algorithms.py:solve", "--json"
    done = python(*command, *asked, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["lower"] == pytest.approx(-0.72, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("private", [True, False])
def test_a_sweep_takes_them_too_with_a_package_beside(private, request, tmp_path):
    (tmp_path / "kit").mkdir()
    shutil.copy(REPO / "docs/examples/patrol.py", tmp_path / "games.py")
    shutil.copy(REPO / "docs/examples/dcg.py", tmp_path / "kit" / "loop.py")
    (tmp_path / "kit" / "__init__.py").write_text("from .loop import dcg")
    (tmp_path / "algorithms.py").write_text("from kit import dcg")
    (tmp_path / "reports.py").write_text("raise SystemExit")
    (tmp_path / "s.toml").write_text("games = 'games.py:game'\nalgorithms = 'algorithms.py:dcg'")
    where = [] if private else ["--address", request.getfixturevalue("cluster").address]
    done = python("-m", "teamgames", "bench", "s.toml", "--out", "out", *where, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert list(rows(tmp_path / "out").lower) == pytest.approx([-0.72], abs=1e-6)


def test_a_file_that_means_its_own_games_is_told(tmp_path):
    (tmp_path / "games.py").write_text("SIZE = 3")
    for line in ("from games import SIZE", "import games; games.SIZE"):
        (tmp_path / "mine.py").write_text(line)
        with pytest.raises(teamgames.InputError, match=r"so rename .*games\.py"):
            teamgames.load(f"{tmp_path}/mine.py:game")


@dataclass(frozen=True)
class Small(Patrol):
    rooms: int = 4
    steps: int = 1


@pytest.mark.parametrize(
    ("given", "name"),
    [
        (Patrol(4, 1), "Patrol(rooms=4,steps=1)"),
        (Small, "Small()"),
        (partial(game, rooms=4, steps=1), "game(rooms=4,steps=1)"),
        (lambda: teamgames.load(Small()), "lambda()"),
    ],
)
def test_a_game_may_be_an_object_or_a_function(given, name):
    value = normal_form_value(teamgames.Problem.of(teamgames.load(Small())))
    solution = teamgames.solve(given)
    assert (solution.game, solution.lower) == (name, pytest.approx(value, abs=1e-6))
    assert teamgames.verify(given, solution).valid


@dataclass
class Player:
    rounds: int
    concept = "tmecor"

    def __call__(self, problem, context):
        play(problem, context, self.rounds)


@pytest.mark.parametrize(
    ("given", "name"),
    [
        (partial(play, rounds=3), "play(rounds=3)"),
        (Player(3), "Player(rounds=3)"),
        (lambda problem, context: play(problem, context, 3), "lambda()"),
    ],
)
def test_an_algorithm_may_be_an_object_or_a_function(given, name):
    solution = teamgames.solve("kuhn", given)
    assert (solution.algorithm, solution.iterations, solution.recheck) == (name, 3, "passed")
    assert solution.lower < -1 / 24 < solution.upper


def test_a_functions_bound_without_a_strategy_is_not_checked(tmp_path):
    def mine(problem, context):
        team = problem.uniform(problem.team)
        context.report(lower=teamgames.best_response(problem, team).value, team=team, upper=1)

    teamgames.save_solution(teamgames.solve("kuhn", mine), "kuhn", tmp_path / "mine.json")
    verdict = teamgames.verify("kuhn", teamgames.load_solution(tmp_path / "mine.json", game="kuhn"))
    assert (verdict.valid, verdict.upper) == (True, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"game": 3}, "a game must be a name.* not 3"),
        ({"game": ["kuhn"]}, "a game must be a name"),
        ({"game": Patrol}, "cannot be called as Patrol"),
        ({"game": lambda: None}, "expected the first state of a game, but NoneType"),
        ({"algorithm": None}, "an algorithm must be a name"),
        ({"algorithm": Player}, "Player is a class"),
        ({"algorithm": lambda problem: None}, r"cannot be called as lambda\(problem, context\)"),
        ({"algorithm": partial(Player(1)), "concept": "tme"}, "computes tmecor, not tme"),
        ({"workers": 0}, "workers must be a whole number"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(teamgames.InputError, match=message):
        teamgames.solve(**{"game": "kuhn", **arguments})


def test_its_functions_pickle():
    for function in (teamgames.verify, teamgames.solve, teamgames.report):
        assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.slow
def test_a_type_checker_sees_through_it(tmp_path):
    (tmp_path / "typed.py").write_text(
        "import teamgames\n"
        "from teamgames import parts\n"
        "reveal_type(teamgames.solve('kuhn', workers=2).lower)\n"
        "teamgames.solve('kuhn', gap='small')\n"
        "teamgames.slove\n"
        "parts.DagMaster()\n"
    )
    lines = python("-m", "mypy", tmp_path / "typed.py").stdout.splitlines()
    assert "float | None" in lines[0].replace("builtins.", "")
    assert [line.split(":")[1] for line in lines if ": error:" in line] == ["4", "5", "6"]
