"""Games given as payoff arrays, against SciPy's LP and against the same game as a tree."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import teamgames
from algorithms.checker.claims import check
from algorithms.model.triangle_free import is_triangle_free
from algorithms.model.unique_path import has_unique_path
from algorithms.registry import ENTRIES
from games import Game, load
from games.formats.nfg_reader import parse_nfg

LAZY = {"tree", "sequences", "chance", "payoffs"}


def lp_value(matrix):
    rows, columns = matrix.shape
    return -linprog(
        np.r_[np.zeros(rows), -1],
        np.c_[-matrix.T, np.ones(columns)],
        np.zeros(columns),
        [np.r_[np.ones(rows), 0]],
        [1],
        [(0, None)] * rows + [(None, None)],
    ).fun


def random_array(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def as_tree(array, opponent):
    """The same game from .nfg text, which shares no code with arrays."""
    sign = [
        -1 / len(opponent) if seat in opponent else 1 / (array.ndim - len(opponent))
        for seat in range(1, array.ndim + 1)
    ]
    players, counts = '"" ' * array.ndim, " ".join(map(str, array.shape))
    numbers = " ".join(map(repr, np.outer(array.ravel("F"), sign).ravel().tolist()))
    return parse_nfg(f'NFG 1 R "" {{ {players} }} {{ {counts} }} {numbers}', "tree")


LINE = np.linspace(0, 1, 150)
MATRICES = {
    "one entry": np.array([[2.5]]),
    "one row": random_array(1, 500),
    "constant": np.full((150, 150), 7.0),
    "square": random_array(160, 160),
    "wide": random_array(5, 5000),
    "tall": random_array(3000, 40),
    "zeros and ones": (random_array(150, 200) > 0) * 1.0,
    "repeated actions": np.tile(random_array(30, 30), (5, 6)),
    "low rank": random_array(200, 3) @ random_array(3, 180),
    "identity": np.eye(300),
    "larger number wins": np.sign(LINE[:, None] - LINE),
    "distance": np.abs(LINE[:, None] - LINE),
    "smooth": 1 / (1 + 20 * (LINE[:, None] - LINE) ** 2),
    "large offset": random_array(130, 130) + 1e6,
    "large unit": random_array(130, 131) * 1e6,
    "one huge loss": random_array(130, 132) - 1e6 * np.eye(130, 132),
    "small, with huge losses": np.where(random_array(62, 107) > 2, -1e6, random_array(107, 62).T),
    "rows in many units": random_array(130, 133) * np.logspace(-3, 3, 130)[:, None],
}


@pytest.mark.parametrize("kind", MATRICES)
def test_a_matrix_has_the_value_of_scipys_lp(kind):
    matrix = MATRICES[kind]
    solution = teamgames.solve(matrix)
    assert (solution.status, solution.lower_check) == ("optimal", "confirmed")
    assert solution.lower == pytest.approx(lp_value(matrix), abs=2e-6, rel=1e-9)
    x, y = (s.plans[0][0, 1:] for s in (solution.team_strategy, solution.opponent_strategy))
    assert solution.lower <= (x @ matrix).min() <= (matrix @ y).max() + 1e-9
    assert (matrix @ y).max() <= solution.upper


@pytest.mark.parametrize("opponent", [(4,), (1,), (2,), (1, 3)])
def test_any_seats_may_oppose_and_no_leaf_is_listed(opponent, tmp_path):
    array = random_array(3, 4, 2, 5)
    game, tree = load(array).facing([seat - 1 for seat in opponent]), as_tree(array, opponent)
    solution = teamgames.solve(game, opponent=opponent)
    teamgames.save_solution(solution, game, path := tmp_path / "solution.json")
    assert teamgames.verify(game, teamgames.load_solution(path, game)).valid
    assert not LAZY & vars(game).keys()
    assert teamgames.verify(tree, solution).valid
    assert check(load(array), path).valid
    for ours, theirs in zip(
        (game.sequences, game.payoffs, *game.tree),
        (tree.sequences, tree.payoffs, *tree.tree),
        strict=True,
    ):
        np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize("shape", [(2, 3, 4), (1, 3, 4), (3, 1, 2)])
def test_structure_is_that_of_the_tree(shape):
    array = random_array(*shape)
    ours, theirs = (teamgames.Problem.of(game) for game in (load(array), as_tree(array, (3,))))
    for test in has_unique_path, is_triangle_free:
        assert test(ours) == test(theirs)


@pytest.mark.parametrize(
    ("algorithm", "concept"),
    [("auto", "tme"), ("auto:master=vertex", None), ("dcg-pure", None), ("dag-lp", None)],
)
def test_other_methods_agree_with_the_tree(algorithm, concept):
    array = random_array(3, 3, 4)
    ours, theirs = (
        teamgames.solve(game, algorithm, concept=concept, opponent=1)
        for game in (array, as_tree(array, (1,)))
    )
    assert ours.status == "optimal"
    assert ours.lower == pytest.approx(theirs.lower, abs=2e-6)


def test_constraints_name_the_actions():
    term = {"player": 1, "infoset": "strategy", "action": "1"}
    solution = teamgames.solve([[3, -1], [-2, 1]], constraints={"terms": [term], "at_most": 0.25})
    assert solution.lower == pytest.approx(0.25 * 3 - 0.75 * 2, abs=1e-5)


def test_the_opponent_still_pays_when_its_strategy_is_evaluated():
    matrix = np.array([[3, -1], [-2, 1]])
    solution = teamgames.solve(matrix)
    assert teamgames.evaluate(matrix, solution.team_strategy) == pytest.approx(1 / 7)
    assert teamgames.evaluate(matrix, solution.opponent_strategy) == pytest.approx(-1 / 7)
    assert teamgames.assess(matrix, solution.opponent_strategy).payoffs == pytest.approx(
        (1 / 7, -1 / 7)
    )


def test_a_gap_below_rounding_ends_the_run_with_true_bounds():
    solution = teamgames.solve(MATRICES["square"], gap=1e-18)
    assert (solution.status, solution.stop_reason) == ("iteration_limit", "precision")
    assert 0 <= solution.upper - solution.lower < 1e-11


def test_a_long_axis_is_saved_by_its_support(tmp_path):
    game = load(random_array(2, 50_000))
    teamgames.save_solution(teamgames.solve(game), game, path := tmp_path / "solution.json")
    assert path.stat().st_size < 2000
    assert teamgames.verify(game, teamgames.load_solution(path, game)).valid


def test_only_the_array_is_pickled_and_a_changed_copy_is_a_plain_game():
    game = load(random_array(4, 3, 2))
    doubled = replace(game, payoffs=2 * game.payoffs)
    assert type(doubled) is Game
    assert teamgames.solve(doubled).lower == pytest.approx(
        2 * teamgames.solve(game).lower, abs=3e-6
    )
    sent = pickle.loads(pickle.dumps(game))
    assert not LAZY & vars(sent).keys()
    assert sent.fingerprint == game.fingerprint


def test_a_run_that_is_stopped_has_true_bounds():
    matrix = MATRICES["square"]
    solution = teamgames.solve(matrix, time_limit=1e-9)
    assert (solution.status, solution.lower_check) == ("time_limit", "confirmed")
    assert solution.lower <= lp_value(matrix) <= solution.upper


@pytest.mark.slow
def test_every_baseline_that_applies_agrees():
    for shape in (3, 4), (2, 3, 3):
        array = random_array(*shape)
        for entry in ENTRIES.values():
            ours, theirs = (
                teamgames.solve(game, entry.name, gap=1e-2, time_limit=5)
                for game in (array, as_tree(array, (len(shape),)))
            )
            assert ours.status != "error"
            assert (ours.status == "unsupported") == (theirs.status == "unsupported")
            if ours.status == theirs.status == "optimal":
                assert ours.lower == pytest.approx(theirs.lower, abs=1e-2)
