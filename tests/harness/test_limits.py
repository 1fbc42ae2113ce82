"""One sweep of algorithms that misbehave: each costs its own row, and nothing else."""

import json

import pytest

from harness.source import PACKAGES, code_digest
from tests.bulk import thorough
from tests.harness.running import marks, rows, teamgames, write_suite

ONE_WORKER = [
    "endless",
    "stubborn",
    "native",
    "hungry",
    "crash",
    "quits",
    "dies",
    "liar",
    "instant",
]
TWO_WORKERS = ["hungry_tasks", "endless_tasks", "failing_tasks", "meanwhile", "spread", "chunked"]
# Each of these costs new processes, and another of its kind is in the default set.
COSTLY = {"stubborn", "dies", "hungry_tasks"}


def included(names):
    return [name for name in names if thorough() or name not in COSTLY]


def case(name, *others):
    return pytest.param(name, *others, marks=[pytest.mark.slow] * (name in COSTLY))


@pytest.fixture(scope="module")
def swept(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    suite = write_suite(folder, ["instant"], time_limit=60, memory_limit="800MB")
    with suite.open("a") as file:
        for names, workers in ((ONE_WORKER, 1), (TWO_WORKERS, 2)):
            for name in included(names):
                hangs = name.startswith(("endless", "stubborn", "native"))
                file.write(f'[[group]]\nalgorithms = "unruly.py:{name}"\nworkers = {workers}\n')
                file.write("time_limit = 1\n" * hangs)
    result = teamgames("bench", suite, "--out", folder / "out", "--address", cluster.address)
    table = rows(folder / "out")
    assert len(table) == len(included(ONE_WORKER + TWO_WORKERS)), result.stderr
    return result, table.set_index(table.algorithm.str.partition(":")[2]), folder / "out"


@pytest.mark.parametrize("name", ["endless", case("stubborn"), "endless_tasks"])
def test_an_endless_loop_is_stopped_and_keeps_its_strategy(swept, name):
    _, table, out = swept
    row = table.loc[name]
    assert (row.status, row.upper, row.recheck) == ("time_limit", pytest.approx(9), "passed")
    assert row.seconds >= 1
    assert json.loads((out / "solutions" / f"{row.run_id}.json").read_text())["team_strategy"]


@pytest.mark.both
def test_each_row_says_why_its_run_stopped(swept):
    expected = {
        "instant": "gap",
        **dict.fromkeys(["endless", "stubborn", "native", "endless_tasks"], "time"),
        **dict.fromkeys(["hungry", "hungry_tasks"], "memory"),
        **dict.fromkeys(["crash", "dies", "liar"], "solver_failure"),
    }
    for name in included(expected):
        assert swept[1].stop_reason[name] == expected[name], name


def test_a_hang_in_native_code_is_killed_and_keeps_its_last_bounds(swept):
    _, table, out = swept
    row = table.loc["native"]
    assert (row.status, row.iterations, row.restarts) == ("time_limit", 2, 0)
    assert (row.lower, row.upper) == (table.lower["endless"], pytest.approx(5))
    trace = rows(out, "traces").query("run_id == @row.run_id")
    assert list(trace.upper) == pytest.approx([9, 5, 5])


@pytest.mark.parametrize("name", ["hungry", case("hungry_tasks")])
def test_the_memory_limit_holds(swept, name):
    row = swept[1].loc[name]
    assert (row.status, row.upper, row.restarts) == ("memory_limit", pytest.approx(9), 0)
    assert 800 < row.peak_memory_mb < 3000


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("crash", "ValueError: no [b]luck[/b]"),
        ("quits", "enough"),
        ("failing_tasks", "ZeroDivisionError"),
        ("liar", "claimed lower 1"),
        case("dies", "died 4 times"),
    ],
)
def test_a_crash_is_an_error_row_with_its_message(swept, name, message):
    result, table, _ = swept
    assert (result.returncode, table.status[name]) == (1, "error")
    assert message in table.message[name]
    assert message in result.stderr
    assert table.restarts[name] == (3 if name == "dies" else 0)


@pytest.mark.both
def test_error_rows_keep_their_bounds(swept):
    for name in included(["crash", "dies"]):
        assert swept[1].upper[name] == pytest.approx(9)


def test_tasks_run_on_both_nodes_and_return_in_order(swept):
    row = swept[1].loc["spread"]
    details = json.loads(row.details)
    assert (row.status, row.nodes, row.lost_tasks) == ("optimal", 2, 0)
    assert details["sums"] == [0, 2, 4, 6, 8]
    assert len(details["nodes"]) == 2


def test_uneven_batches_return_in_order_and_what_they_share_goes_once(swept):
    _, table, out = swept
    details = json.loads(table.details["chunked"])
    assert (details["ordered"], details["processes"]) == (True, 2)
    assert len(marks(out.parent, "lasting")) == 1
    batches = details["task_times"]["batches"]
    assert sum(kind["items"] for kind in batches) == 1200
    assert sum(kind["item_seconds"] for kind in batches) <= 2 * table.seconds["chunked"]


def test_a_batch_goes_on_while_the_algorithm_does_other_things(swept):
    row = swept[1].loc["meanwhile"]
    assert (row.status, json.loads(row.details)["results"]) == ("optimal", [None])
    assert min(row.seconds, row.cpu_seconds) >= 0.3


def test_the_code_is_sent_to_the_cluster(swept):
    details = json.loads(swept[1].details["instant"])
    assert details["sent"] == list(PACKAGES)
    assert "py_modules_files" in details["code"]  # and not the checkout, which these nodes can see
    assert set(swept[1].code_digest) == {code_digest()}


def test_a_row_says_where_and_with_what_it_was_made(swept):
    result, table, _ = swept
    row = table.loc["instant"]
    assert (row.status, row.players, row.leaves, row.sequences) == ("optimal", 3, 312, 99)
    optional = ["constraints", "violation", "support", "piqp_version", "gurobi_version"]
    assert row.drop(optional, errors="ignore").notna().all()
    assert json.loads(row.details)["odd"] is None
    assert "chatter" not in result.stdout
