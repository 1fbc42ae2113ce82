"""NumPy's numbers go wherever Python's do, and mean the same."""

import numpy as np
import pytest

import teamgames
from harness.sweeps.suite import read_suite


def test_every_argument_of_solve(tmp_path):
    solution = teamgames.solve(
        game := teamgames.load("kuhn", max_leaves=np.int16(1000), workers=np.int8(1)),
        opponent=np.array([3]),
        gap=np.float32(1e-6),
        time_limit=np.int64(600),
        memory_limit=np.float32(8e9),
        seed=np.uint8(3),
        workers=np.int64(1),
    )
    assert solution.lower == pytest.approx(-1 / 24, abs=1e-6)
    teamgames.save_solution(solution, game, tmp_path / "solution.json")
    assert teamgames.load_solution(tmp_path / "solution.json", game).opponent == (3,)


def test_what_an_algorithm_reports_can_be_saved(tmp_path):
    def uniform(problem, context):
        team = problem.uniform(problem.team)
        context.details["rounds"] = np.int64(2)
        context.report(lower=np.float32(-2), team=team, iterations=np.int64(2))

    teamgames.save_solution(teamgames.solve("kuhn", uniform), "kuhn", tmp_path / "solution.json")
    again = teamgames.load_solution(tmp_path / "solution.json", "kuhn")
    assert again.iterations == again.details["rounds"] == 2


def suite(whole, real, truth, many):
    search = {"seeding": {"low": whole(1), "high": whole(9), "log": truth(True)}}
    return read_suite(
        {
            "games": ["kuhn:players=4,ranks=5"],
            "algorithms": [
                {"use": "cg-random", "grid": {"seeding": many([1, 2])}},
                {"use": "cg-random", "search": search},
            ],
            "opponents": [whole(1), many([2, 4])],
            "seeds": many([0, 1]),
            "workers": [whole(1)],
            "gap": real(0.5),
            "time_limit": real(10),
            "memory_limit": real(2**32),
            "max_leaves": whole(10**6),
            "imperfect_recall": truth(False),
        }
    )


def test_a_suite_has_the_same_runs():
    ours, theirs = suite(int, float, bool, list), suite(np.int32, np.float32, np.bool_, np.array)
    assert len(ours.runs) == 8
    assert list(ours.runs) == list(theirs.runs)
    assert repr(ours.groups[0].searches) == repr(theirs.groups[0].searches)


def test_an_option_whose_default_is_numpy_s(tmp_path):
    (script := tmp_path / "sized.py").write_text(
        "import numpy as np\ndef game(size=np.int64(2)):\n    return np.eye(size)\n"
    )
    assert teamgames.load(f"{script}:game:size=3").leaves == 9


def test_the_number_of_opponents_of_lists_of_plans():
    game = teamgames.from_plans([[0, 1], [0, 1]], np.equal, opponents=np.int64(1))
    assert teamgames.solve(game).lower == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("workers", [np.float64(1.5), np.int64(0), np.True_])
def test_what_is_no_count_is_still_refused(workers):
    with pytest.raises(teamgames.InputError, match="whole number"):
        teamgames.solve("kuhn", workers=workers)
