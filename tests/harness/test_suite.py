import re
import shutil

import pytest

from games import InputError
from harness.sweeps.suite import built_in_suites, read_suite
from tests.harness.running import REPO

EFG = REPO / "tests" / "data" / "team" / "2v1-1.efg"
MINE = "def solve(problem, context, step=1.0, warm=0):\n    pass\n"


def suite(folder, text, encoding="utf-8"):
    folder.mkdir(exist_ok=True)
    (folder / "suite.toml").write_text(text, encoding=encoding)
    return read_suite(folder / "suite.toml")


def test_every_combination_is_one_run(tmp_path):
    text = """games = ["kuhn", "leduc"]\nalgorithms = ["auto", "dcg-pure"]
        opponents = [1, 3, [2, 3]]\nseeds = [0, 1]\nworkers = [1, 2]"""
    assert len(suite(tmp_path, text).runs) == 2 * 2 * 3 * 2 * 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_ids_depend_on_no_spelling_order_or_path(tmp_path, encoding):
    for folder, name in (("a", "one.efg"), ("b", "é 2.EFG")):
        (tmp_path / folder).mkdir()
        shutil.copy(EFG, tmp_path / folder / name)
    plain = suite(tmp_path / "a", 'games = ["kuhn", "one.efg"]\nseeds = [0, 1]\ntime_limit = 5')
    respelled = """games = ["é 2.EFG", " Kuhn: ranks=4, players=3", "kuhn"]\nalgorithms = "AUTO"
        opponents = "3"\nseeds = [1, 0, 1]\nworkers = 1\ngap = 0.000001\ntime_limit = 5.0"""
    assert set(plain.runs) == set(suite(tmp_path / "b", respelled, encoding).runs)


def test_anything_else_that_is_asked_changes_the_id(tmp_path):
    changes = ["", "gap = 0", "time_limit = 1", 'memory_limit = "1GB"', "seeds = 1", "workers = 2"]
    changes += ["opponents = 1", 'concept = "tme"', 'algorithms = "dcg-pure"']
    ids = {name for line in changes for name in suite(tmp_path, f'games = "kuhn"\n{line}').runs}
    assert len(ids) == len(changes)


def test_ids_are_those_of_the_stored_version_1(tmp_path):
    (run,) = suite(tmp_path, 'games = "kuhn"').runs
    assert (REPO / "tests" / "data" / "store-v1" / "solutions" / f"{run}.json").exists()


def test_editing_an_algorithm_or_a_constraint_makes_new_runs(tmp_path):
    ids = set()
    for body, bound in (("pass", 0.1), ("return", 0.1), ("return", 0.2)):
        (tmp_path / "mine.py").write_text(f"def play(problem, context):\n    {body}\n")
        (tmp_path / "rules.toml").write_text(
            '[[constraint]]\nname = "shy"\n'
            f'terms = [{{ player = 1, infoset = "J", action = "bet" }}]\nat_most = {bound}'
        )
        text = 'games = "kuhn:players=2"\nalgorithms = "mine.py:play"\nconstraints = "rules.toml"'
        ids |= set(suite(tmp_path, text).runs)
    assert len(ids) == 3


def test_ranges_and_grids_are_the_runs_that_they_stand_for(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    short = suite(
        tmp_path,
        """games = "kuhn:players={2..3},ranks={4..5}"
        algorithms = { use = "mine.py:solve:warm=5,step=3", grid = { step = [0.1, 1.0] } }""",
    )
    games = [f"kuhn:players={players},ranks={ranks}" for players in (2, 3) for ranks in (4, 5)]
    names = ["mine.py:solve:step=0.1,warm=5", "mine.py:solve:warm=5"]
    assert list(short.runs) == list(suite(tmp_path, f"games = {games}\nalgorithms = {names}").runs)
    assert [label.name for label in short.labels.algorithms.values()] == [
        "mine.py:solve:warm=5,step=0.1",
        "mine.py:solve:warm=5,step=1.0",
    ]


def test_a_name_changes_no_id_but_a_second_name_makes_a_copy(tmp_path):
    (plain,) = suite(tmp_path, 'games = "kuhn"').runs
    text = (
        'games = "kuhn"\nalgorithms = [{ use = "auto", name = "A" }, { use = "auto", name = "B" }]'
    )
    first, second = suite(tmp_path, text).runs
    assert first == plain != second


def test_groups_override_the_top_and_algorithms_keep_to_their_concepts(tmp_path):
    text = """games = "kuhn"\ntime_limit = 9
        [[group]]\nalgorithms = ["auto", "dcg-pure"]\nconcepts = ["tme", "tmecor"]
        [[group]]\ngames = "leduc"\ntime_limit = 1"""
    runs = suite(tmp_path, text).runs.values()
    assert [
        (r.case.game[0], r.choice.name, r.choice.concept, r.limits.time_limit) for r in runs
    ] == [
        ("k", "auto", "tme", 9),
        ("k", "auto", "tmecor", 9),
        ("k", "dcg-pure", "tmecor", 9),
        ("l", "auto", "tmecor", 1),
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('algoritms = "auto"', "did you mean 'algorithms'"),
        ('algorithms = "dcg-pur"', "did you mean 'dcg-pure'"),
        ("algorithms = []", "empty list"),
        ("algorithms = [1]", "names in quotes"),
        ('algorithms = "dcg-pure"\nconcept = "tme"', "computes tmecor"),
        ('concepts = ["tme", "tmecorr"]', "did you mean 'tmecor'"),
        ("opponents = [4]", "kuhn:ranks=4: opponent seat 4 is out of range"),
        ("opponents = [[]]", "seat numbers"),
        ("seeds = [0.5]", "seed"),
        ("workers = 0", "workers must be"),
        ("workers = true", "workers must be"),
        ("gap = -1", "gap"),
        ('time_limit = "long"', "time limit"),
        ('memory_limit = "lots"', "memory limit"),
        ("max_leaves = 100", "too large"),
        ('max_leaves = "many"', "max_leaves must be"),
        ('constraints = "absent.toml"', "cannot read"),
        ("group = 1", "[[group]]"),
        ("[[group]]\nseed = 1", "did you mean 'seeds'"),
        (f"seeds = {list(range(1001))}\nworkers = {list(range(1, 1001))}", "1,001,000 runs"),
        ('test_games = "kuhn:ranks={5..4}"', "is empty"),
        ('test_games = "random:seed={1..999999999}"', "999,999,999 games"),
        ('entrant = "Ours"', "unknown entrant"),
        ('algorithms = { name = "Ours" }', "what to run"),
        ('algorithms = { use = "auto", gird = {} }', "did you mean 'grid'"),
        ('algorithms = { use = "auto", grid = { seedin = [1] } }', "did you mean 'seeding'"),
        ('algorithms = { use = "auto", grid = { seeding = [] } }', "empty list"),
        ('algorithms = { use = "auto", grid = { master = ["a,b"] } }', "no comma"),
        ('algorithms = { use = "auto", search = { effort = { low = 1 } } }', "low and high"),
        ('algorithms = [{ use = "auto", name = "A" }, { use = "cmb", name = "A" }]', "the name"),
        ("gap = ", "not valid TOML"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_is_named(tmp_path, line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        suite(tmp_path, f'games = "kuhn"\n{line}')


WALKED = ("ablation", "field", "shapes")  # reading these walks games in Python


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in WALKED)) for n in built_in_suites()]
)
def test_the_built_in_suites_read(name):
    assert read_suite(name).runs


def test_the_documented_suites_read(tmp_path):
    examples = re.findall(r"```toml\n(.*?)```", (REPO / "docs" / "sweeps.md").read_text(), re.S)
    shutil.copy(EFG, tmp_path / "my_game.efg")
    (tmp_path / "mine.py").write_text(MINE)
    assert [len(suite(tmp_path, text).runs) for text in examples] == [72, 4, 25]
