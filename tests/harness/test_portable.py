"""Functions and objects from a live session, as a notebook's cells define them."""

import json
import os
import pickle
import subprocess
import sys
import threading
from functools import partial, update_wrapper
from types import ModuleType

import pytest

import teamgames
from harness.runs.portable import Packed
from harness.sweeps.suite import read_suite
from tests.harness.running import PATIENCE, REPO

LIBRARY = {
    "kit/__init__.py": "from . import tools\nBASE = 100",
    "kit/tools.py": "import kit\ndef base(): return kit.BASE",
    "late.py": "EXTRA = 1000",
}
CELLS = """
import enum, functools, re
from dataclasses import dataclass
from random import random, choice
import numba, numpy as np
from numpy.random import rand
import kit

NAMES, TABLE, WORD = {"a", "b", "c"}, np.arange(3), re.compile("x+")

class Mode(enum.Enum):
    FAST = 7

@functools.cache
def factorial(n): return n * factorial(n - 1) if n else 1

@numba.njit
def compiled(x): return x + 1

def scaled(by):
    return lambda x: by * x

@dataclass
class Mine:
    steps: int = 2

    @functools.cached_property
    def twice(self): return scaled(2)(self.steps)

    def __call__(self):
        import late  # a comment
        random(), choice("ab"), rand()
        own = len(NAMES) + int(TABLE.sum()) + Mode.FAST.value + len(WORD.pattern)
        return own + factorial(3) + compiled.py_func(0) + self.twice + kit.tools.base() + late.EXTRA

mine = Mine()
"""
ANSWER = 3 + 3 + 7 + 2 + 6 + 1 + 4 + 100 + 1000


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def python(code, folder, **options):
    env = {**os.environ, "PYTHONPATH": str(REPO), **options.pop("env", {})}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(command, cwd=folder, env=env, timeout=PATIENCE, **options)


@pytest.fixture
def session(tmp_path, monkeypatch):
    """Runs the cells afresh, with `old` replaced by `new` in them and in the modules beside."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("kit", "kit.tools", "late"):
            sys.modules.pop(name, None)

    def run(old="", new=""):
        forget()
        write(tmp_path, {name: text.replace(old, new) for name, text in LIBRARY.items()})
        monkeypatch.setitem(sys.modules, "__main__", main := ModuleType("__main__"))
        exec(compile(CELLS.replace(old, new), f"<cell {id(main)}>", "exec"), vars(main))
        return main.mine

    yield run
    forget()


def content(function):
    return Packed.of(function, "mine()").content


def test_it_runs_elsewhere_and_keeps_its_identity_in_another_session(session, tmp_path_factory):
    mine = session()
    assert mine() == ANSWER  # which fills its caches
    packed, other = Packed.of(mine, "mine()"), tmp_path_factory.mktemp("other")
    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer)())"
    assert int(python(worker, other, input=pickle.dumps(packed))) == ANSWER
    write(other, LIBRARY)
    again = f"\n\n{CELLS}\nfrom harness.runs.portable import *; print(Packed.of(mine, '').content)"
    assert python(again, other, env={"PYTHONHASHSEED": "1"}).decode().strip() == packed.content


def test_every_change_to_what_it_uses_counts(session):
    same = content(session())
    assert content(session("a comment", "another\n")) == same
    changes = [
        ('"c"', '"d"'),
        ("arange(3)", "arange(4)"),
        ("x+", "y+"),
        ("FAST = 7", "FAST = 8"),
        ("else 1", "else 2"),
        ("x + 1", "x - 1"),
        ("by * x", "by + x"),
        ("Mine()", "Mine(3)"),
        ("BASE = 100", "BASE = 200"),
        ("return kit.BASE", "return -kit.BASE"),
        ("EXTRA = 1000", "EXTRA = 2000"),
    ]
    assert len({same, *(content(session(*change)) for change in changes)}) == 1 + len(changes)


def test_a_wrapper_counts_with_its_settings():
    def play(problem, context, rounds):
        pass

    assert len({content(update_wrapper(partial(play, rounds=n), play)) for n in (1, 2)}) == 2


def test_each_run_gets_a_fresh_copy():
    calls = []
    packed = Packed.of(lambda: calls.append(1) or len(calls), "lambda()")
    assert [packed.fresh()(), packed.fresh()(), calls] == [1, 1, []]


def test_what_cannot_be_sent_is_refused_before_any_run(tmp_path):
    lock = threading.Lock()

    def mine(problem, context):
        lock.acquire()

    with pytest.raises(teamgames.InputError, match=r"mine\(\) cannot be sent.*lock"):
        teamgames.bench({"games": "kuhn", "algorithms": mine}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_dict_has_the_runs_of_the_same_file(tmp_path):
    pennies = REPO / "docs/examples/pennies.efg"
    (tmp_path / "s.toml").write_text(f"games = ['kuhn', '{pennies}']\nseeds = [0, 1]\nworkers = 2")
    given = {"games": (teamgames.load("kuhn"), pennies), "seeds": range(2), "workers": [2]}
    assert list(read_suite(given).runs) == list(read_suite(tmp_path / "s.toml").runs)


@pytest.mark.parametrize(
    ("suite", "message"),
    [
        (["kuhn"], "a name, a path or a dict, not a list"),
        ({"game": "kuhn"}, "did you mean 'games'"),
        ({"games": None}, "a game must be a name"),
        (
            {"games": "kuhn", "algorithms": [print, object()]},
            "algorithms must be names in quotes, tables or functions",
        ),
        ({"games": "kuhn", "seeds": ()}, "empty list"),
    ],
)
def test_a_bad_dict_names_its_cause(suite, message):
    with pytest.raises(teamgames.InputError, match=message):
        read_suite(suite)


NOTEBOOK = """
import json, sys
import numpy as np
import teamgames
from dcg import dcg
from patrol import Patrol

def double(shared, item):
    return shared * item

def mine(problem, context):
    context.details["doubled"] = context.pool.map(double, 2, [1, 2, 3])
    dcg(problem, context)

suite = {"games": ["kuhn", Patrol(4, 1)], "algorithms": [mine]}
rows = teamgames.bench(suite, "out", address=ADDRESS)
said = rows[["algorithm", "status", "attempt"]].to_dict("list")
"""
SOLVING = """
solution = teamgames.solve("kuhn", mine, workers=2, address=ADDRESS)
assert solution.details["doubled"] == [2, 4, 6]
assert abs(teamgames.evaluate("kuhn", solution.team_strategy) + 1 / 24) < 1e-6
assert teamgames.verify("kuhn", solution).valid and solution.trace

rare = teamgames.ConvexConstraint(1, lambda plan: (plan[1] - 0.1, np.eye(len(plan))[1]))
options = {"constraints": rare, "gap": 1e-2}
here = teamgames.solve("kuhn:players=2", **options)
there = teamgames.solve("kuhn:players=2", address=ADDRESS, **options)
assert (there.status, there.lower) == ("optimal", here.lower), there
"""


@pytest.mark.slow
def test_a_restarted_session_repeats_no_run(cluster, tmp_path):
    examples = REPO / "docs" / "examples"
    write(tmp_path, {name: (examples / name).read_text() for name in ("dcg.py", "patrol.py")})
    cells = f"ADDRESS = {cluster.address!r}\n{NOTEBOOK}print(json.dumps(said))"
    first = json.loads(python(cells, tmp_path))
    assert (first["algorithm"], first["status"]) == (["mine()"] * 2, ["optimal"] * 2)
    assert json.loads(python(cells + SOLVING, tmp_path)) == first
