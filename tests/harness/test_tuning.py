"""`teamgames tune`: the search on made-up times, and the guide on real ones."""

import json
import math
import re
import shlex
import shutil

import pyarrow as pa
import pytest

import reports
from games import InputError
from harness.sweeps.suite import read_suite
from harness.tuning import search
from harness.tuning.space import SearchSpace
from reports.store.directory import Store
from reports.store.schema import RUNS
from tests.harness.running import REPO, rows, teamgames
from tests.reports import sweeps
from tests.reports.test_formats import compiled

EFFORT = {"low": 0.01, "high": 100, "log": True}


def space(options, **keys):
    suite = {"games": "random:seed={1..8}", "test_games": "random:seed=9", "time_limit": 1000}
    algorithm = {"use": "auto", "search": options}
    return SearchSpace(read_suite({**suite, "algorithms": algorithm, **keys}))


@pytest.fixture
def made(monkeypatch):
    """The runs that a search asks for. They are fastest at an effort of 10, whatever else."""
    asked = []

    def row(run):
        effort = run.choice.load().keywords["effort"]
        seconds, limit = math.exp(abs(math.log(effort / 10))), run.limits.time_limit
        status = "optimal" if seconds < limit else "time_limit"
        return sweeps.run(run.case.game, "a", min(seconds, limit), status=status, run_id=run.id)

    def sweep(suite, *_, **__):
        asked.extend(suite.runs.values())
        return pa.Table.from_pylist([row(run) for run in suite.runs.values()], RUNS)

    monkeypatch.setattr(search, "sweep", sweep)
    return asked


def searched(folder, options, trials, at_once=1):
    store = Store(sweeps.write(folder, []))
    return search.Search(space(options), store, None, "wall", 0).run(trials, at_once)


def test_a_search_finds_what_matters_cuts_the_rest_short_and_goes_on(tmp_path, made):
    options = {"effort": EFFORT, "presolve": [True, False]}
    first = searched(tmp_path, options, 12, at_once=4)
    assert first.trials[0].options == {"effort": 1.0, "presolve": True}
    tuning = searched(tmp_path, options, 24, at_once=4)
    assert tuning.trials[:12] == first.trials
    assert len({run.id for run in made}) == len(made) < 0.7 * 24 * 8
    assert 6 < tuning.best.options["effort"] < 16
    assert tuning.importance["effort"] > tuning.importance["presolve"]
    assert any(run.limits.time_limit < 1000 for run in made)
    assert "random:seed=9" not in {run.case.game for run in made}


def test_a_small_space_is_exhausted(tmp_path, made):
    tuning = searched(tmp_path, {"effort": [1.0, 10.0, 50.0]}, 20)
    assert (len(tuning.trials), tuning.best.options) == (3, {"effort": 10})


@pytest.mark.parametrize(
    ("options", "keys", "words"),
    [
        ({"efort": [1]}, {}, "did you mean 'effort'"),
        ({"seeding": {"low": 0, "high": 5}}, {}, "at least 1"),
        ({"seeding": {"low": 1.5, "high": 5}}, {}, "whole number"),
        ({"effort": EFFORT}, {"test_games": "random:seed=8"}, "both games and test_games"),
        ({"effort": EFFORT}, {"algorithms": "auto"}, "nothing to tune"),
    ],
)
def test_a_mistake_is_named(options, keys, words):
    with pytest.raises(InputError, match=words):
        space(options, **keys)


def test_the_manuals_suite(tmp_path):
    manual = (REPO / "docs" / "tuning.md").read_text("utf-8")
    (path := tmp_path / "suite.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.S)[1])
    assert list(SearchSpace(read_suite(path)).defaults) == ["seeding", "effort", "presolve"]


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_guide(tmp_path, whole):
    """By default on fewer games, with fewer trials."""
    guide = (REPO / "docs" / "idea-to-paper.md").read_text("utf-8")
    files = {}
    for name, language in (("idea.py", "python"), ("idea.toml", "toml")):
        files[name] = (REPO / "docs" / "examples" / name).read_text()
        assert f"```{language}\n{files[name]}```" in guide
    commands = "".join(re.findall(r"```sh\n(.*?)```", guide, re.DOTALL))
    if not whole:
        files["idea.toml"] = re.sub(r"seeds = .*", "", files["idea.toml"])
        files["idea.toml"] = files["idea.toml"].replace("..8", "..2").replace("..112", "..103")
        commands = re.sub(r"--trials \d+", "--trials 5", commands).partition("\n")[2]
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for line in commands.splitlines():
        result = teamgames(*shlex.split(line)[1:], cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    report = reports.load(tmp_path / "tuned")
    assert report.headlines[0].startswith("Ours against")
    assert "dcg-pure" in report.tables["tests"].frame.index
    assert all("seed=1" in game[-8:-2] for game in report.tables["times"].frame.index)
    for figure in ("importance", "rivals", "profile"):
        assert (tmp_path / "paper" / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
    if shutil.which("pdflatex"):
        paper = re.search(r"```latex\n(.*?)```", guide, re.DOTALL)[1]
        assert "Overfull" not in compiled(paper, tmp_path)


@pytest.mark.slow
def test_auto_is_tuned_on_a_cluster_and_a_second_call_makes_no_run(cluster, tmp_path):
    (suite := tmp_path / "suite.toml").write_text(
        'games = "random:seed={1..2}"\ntest_games = "random:seed={3..5}"\n'
        'algorithms = { use = "auto", search = { seeding = { low = 1, high = 50 } } }'
    )
    command = ["tune", suite, "--out", tmp_path / "out", "--trials", 3, "--json"]
    first = teamgames(*command, "--address", cluster.address)
    assert first.returncode == 0, first.stderr
    assert 1 <= json.loads(first.stdout)["best"]["seeding"] <= 50
    attempts = set(rows(tmp_path / "out").attempt)
    assert teamgames(*command, "--no-ray").stdout == first.stdout
    assert set(rows(tmp_path / "out").attempt) == attempts
