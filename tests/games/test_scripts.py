import hashlib
import math
import pickle
import shutil
import subprocess
import sys

import pytest

from algorithms import Problem, solve
from algorithms.registry import choose
from algorithms.run import run
from algorithms.runtime.limits import Limits
from games import InputError, load
from games.loading import prepare

UNIFORM = """
from algorithms import best_response
from my_helper import ANSWER

def add(shared, item):
    return shared + item + ANSWER

def mine(problem, context, Steps=1, label="x", exact=False):
    team = problem.uniform(problem.team)
    context.details.update(answer=ANSWER, steps=Steps, label=label, exact=exact)
    context.report(lower=best_response(problem, team).value, team=team)
"""


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "My Work"
    folder.mkdir()
    (folder / "Algo.py").write_text(UNIFORM, encoding="utf-16")
    (folder / "my_helper.py").write_text("ANSWER = 42")
    return folder


def test_a_choice_runs_without_its_files(folder):
    sent = pickle.dumps(choose("Algo.py:mine", base=folder))
    for path in folder.iterdir():
        path.unlink()
    solution = run(Problem.of(load("kuhn")), pickle.loads(sent), Limits())
    assert (solution.algorithm, solution.recheck) == ("Algo.py:mine", "passed")
    assert solution.details["answer"] == 42
    assert "my_helper" not in sys.modules


def test_its_functions_travel_as_code(folder):
    from ray import cloudpickle

    add = choose("Algo.py:mine", base=folder).load().func.__globals__["add"]
    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(1, 2))"
    sent = cloudpickle.dumps(add)
    assert subprocess.check_output([sys.executable, "-c", worker], input=sent).strip() == b"45"


def test_content_follows_the_code_and_options_but_not_the_place(folder):
    def content(options=""):
        return choose(f"Algo.py:mine{options}", base=folder).content

    seen = [content(), content(":steps=2")]
    assert choose(f"{folder}/Algo.py:mine:steps=1").content == seen[0]
    (folder / "my_helper.py").write_text("ANSWER = 43")
    seen.append(content())
    (folder / "Algo.py").write_text(UNIFORM + "# edited")
    assert len({*seen, content()}) == 4


def test_options_take_the_types_of_their_defaults(folder):
    solution = solve(load("kuhn"), f"{folder}/Algo.py:mine: exact=YES, label=Ab, steps=3")
    assert solution.algorithm.endswith("Algo.py:mine:Steps=3,label=Ab,exact=True")
    assert solution.details == {"answer": 42, "steps": 3, "label": "Ab", "exact": True}


OPEN = """
def mine(problem, context, step=None, rate: float | None = None, tag: "str" = None, sizes=(1,)):
    context.details.update(given=repr((step, rate, tag)))
    context.report(team=problem.uniform(problem.team))
"""


@pytest.mark.parametrize(
    ("options", "given"),
    [
        ("step=2", (2, None, None)),
        ("step=0.5,rate=2,tag=007", (0.5, 2.0, "007")),
        ("step=True,rate=none", (True, None, None)),
        ("step=Fast", ("Fast", None, None)),
    ],
)
def test_an_option_whose_default_is_none_can_be_set(options, given, tmp_path):
    (tmp_path / "a.py").write_text(OPEN)
    assert solve(load("kuhn"), f"{tmp_path}/a.py:mine:{options}").details["given"] == repr(given)


@pytest.mark.parametrize(
    ("options", "message"), [("rate=x", "must be a number"), ("sizes=2", "default is a tuple")]
)
def test_an_option_that_cannot_be_set_says_why(options, message, tmp_path):
    (tmp_path / "a.py").write_text(OPEN)
    with pytest.raises(InputError, match=message):
        choose(f"a.py:mine:{options}", base=tmp_path)


def test_a_parameter_without_a_default_can_be_given(tmp_path):
    (tmp_path / "a.py").write_text(
        "import games\ndef game(n): return games.load(f'secret:size={n}')"
    )
    assert prepare("a.py:game:n=2", base=tmp_path).leaves == 16


def test_a_function_may_declare_its_concept(folder):
    assert choose("Algo.py:mine", "tme", base=folder).concept == "tme"
    (folder / "Algo.py").write_text(UNIFORM + "mine.concept = 'tme'")
    assert choose("Algo.py:mine", base=folder).concept == "tme"
    with pytest.raises(InputError, match="computes tme, not tmecor"):
        choose("Algo.py:mine", "tmecor", base=folder)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("Algo.py", "name a function"),
        ("none.py:mine", "cannot read"),
        ("Algo.py:mien", "did you mean 'mine'"),
        ("Algo.py:mine:step=2", "did you mean 'steps'"),
        ("Algo.py:mine:steps=two", "whole number"),
    ],
)
def test_bad_names_are_refused(spec, message, folder):
    with pytest.raises(InputError, match=message):
        choose(spec, base=folder)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("\ndef game(:", "line 2: SyntaxError"),
        ("import not_installed", "line 1: ModuleNotFoundError"),
        ("raise SystemExit(3)", "line 1: SystemExit"),
        ("def game():\n    return 1 / 0", "line 2: ZeroDivisionError"),
        ("def game(size): ...", r"cannot be called as game\(\)"),
        ("def game(): ...", "expected the first state of a game, but NoneType"),
    ],
)
def test_a_broken_file_gives_one_message(code, message, tmp_path):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=message):
        prepare("mine.py:game", base=tmp_path)


def test_a_function_may_return_a_game(tmp_path):
    (tmp_path / "mine.py").write_text("from games import load\ndef game(): return load('kuhn')")
    recipe = pickle.loads(pickle.dumps(prepare("mine.py:game", base=tmp_path)))
    assert (recipe.build().name, recipe.content) == ("mine.py:game", load("kuhn").fingerprint)


PACKAGE = {
    "algo.py": "import kit.deep.more\ndef mine(problem, context): return kit.deep.more.total()",
    "kit/__init__.py": "from .base import ONE",
    "kit/base.py": "import kit\nfrom beside import TEN\nONE = 1",
    "kit/deep/more.py": (
        "from .. import base\n"
        "def total():\n"
        "    from loose import late\n"
        "    return base.ONE + base.TEN + late.HUNDRED"
    ),
    "kit/unfinished.py": "def (",
    "kit/inside.py": "from . import ONE\nimport beside\ndef mine(problem, context): return ONE",
    "beside.py": "TEN = 10",
    "loose/late.py": "HUNDRED = 100",
}


@pytest.fixture
def project(tmp_path):
    for name, text in PACKAGE.items():
        (tmp_path / "work" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "work" / name).write_text(text)
    return tmp_path / "work"


@pytest.mark.parametrize(("file", "answer"), [("algo.py", 111), ("kit/inside.py", 1)])
def test_a_package_travels_with_the_file(project, file, answer):
    sent = pickle.dumps(choose(f"{file}:mine", base=project))
    shutil.rmtree(project)
    assert pickle.loads(sent).load()(None, None) == answer
    assert not {"kit", "kit.base", "loose", "beside"} & set(sys.modules)


def test_a_package_whose_modules_import_each_other_goes_to_tasks(project):
    from ray import cloudpickle

    kit = choose("algo.py:mine", base=project).load().func.__globals__["kit"]
    assert pickle.loads(cloudpickle.dumps(kit)).base.kit.ONE == 1


def test_a_package_counts_in_the_identity(project):
    seen = [choose("algo.py:mine", base=project).content]
    project = project.rename(project.with_name("moved"))
    (project / "unrelated.py").write_text("")
    assert choose("algo.py:mine", base=project).content == seen[0]
    for name, text in PACKAGE.items():
        (project / name).write_text(text + "\n# edited")
        seen.append(choose("algo.py:mine", base=project).content)
    assert len(set(seen)) == 1 + len(PACKAGE)


def test_files_without_a_package_keep_the_identity_that_stores_hold(folder):
    texts = ["ANSWER = 42", UNIFORM]
    expected = hashlib.sha256(repr((texts, "mine", {})).encode()).hexdigest()
    assert choose("Algo.py:mine", base=folder).content == expected


def test_a_folder_does_not_hide_an_installed_package(tmp_path):
    (tmp_path / "numpy").mkdir()
    (tmp_path / "numpy" / "notes.py").write_text("")
    (tmp_path / "a.py").write_text("import numpy\ndef mine(problem, context): return numpy.pi")
    assert choose("a.py:mine", base=tmp_path).load()(None, None) == math.pi


def test_an_error_in_a_package_names_its_file(project):
    (project / "kit" / "base.py").write_text("\n1 / 0")
    with pytest.raises(InputError, match=r"base\.py, line 2: ZeroDivisionError"):
        choose("algo.py:mine", base=project)
