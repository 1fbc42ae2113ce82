"""Other projects' own sample files, and generated team games, against known results."""

import csv
from pathlib import Path

import pytest

from algorithms import load_solution, save_solution, solve, verify
from games import InputError, load
from tests.reference import DATA

PUBLIC = Path(__file__).resolve().parents[4] / "shared" / "efg" / "public"
REFUSALS = {
    "not_zero_sum": r"not zero-sum(.|\n)*leaf \d+ .*\n.*leaf \d+ ",
    "imperfect_recall": r"imperfect recall: at information set .+, player \d",
    "one_player": "nobody to oppose",
}


def rows(path):
    if not path.exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason="the public samples are absent"))]
    with path.open(newline="") as file:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(file)]


@pytest.mark.bulk(60)
@pytest.mark.parametrize("row", rows(PUBLIC / "expected.csv"))
def test_public_sample(row):
    if row["expected"] in REFUSALS:
        with pytest.raises(InputError, match=REFUSALS[row["expected"]]):
            solve(load(PUBLIC / row["file"]))
        return
    game, value = load(PUBLIC / row["file"]), float(row["value"])
    assert (len(game.players), len(game.tree.parent)) == (int(row["players"]), int(row["nodes"]))
    solution = solve(game)
    assert solution.lower - 1e-9 <= value <= solution.upper + 1e-9
    assert (solution.status == "optimal") == (row["expected"] == "value")
    assert solution.status == "optimal" or "floating point" in solution.message


@pytest.mark.parametrize(
    ("file", "opponent", "value"),
    [
        ("kuhn.game", 2, -0.0555556),
        ("kuhn.txt", 2, -0.0555556),
        ("leduc.game", 2, -0.0856064),
        ("goofspiel.game", 2, 3),
        ("rock_paper_superscissors.txt", 2, 0),
        ("medium.txt", "2,4", 0.8),
    ],
)
def test_public_game_file(file, opponent, value, caplog):
    if not (path := PUBLIC.parents[1] / "formats" / file).exists():
        pytest.skip("the public samples are absent")
    solution = solve(load(path), opponent=opponent)
    assert (solution.lower, solution.upper) == pytest.approx((value, value), abs=2e-6)
    assert not caplog.records


@pytest.mark.parametrize("row", rows(DATA / "team" / "values.csv"))
def test_team_sample_is_solved_saved_and_verified(row, tmp_path):
    game = load(DATA / "team" / row["file"])
    solution = solve(game, opponent=row["opponent"])
    assert (solution.status, solution.recheck) == ("optimal", "passed")
    save_solution(solution, game, tmp_path / "solution.json")
    verdict = verify(game, load_solution(tmp_path / "solution.json", game))
    assert verdict.valid
    assert [verdict.lower, verdict.upper] == pytest.approx([float(row["tmecor"])] * 2, abs=1e-6)
