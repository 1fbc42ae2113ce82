"""Arrays in a sweep, as objects and as files."""

import numpy as np
import pytest

import teamgames
from harness.sweeps.suite import read_suite

A = np.array([[3, -1], [-2, 1]])


def test_a_run_follows_the_numbers_and_not_their_source(tmp_path):
    np.save(npy := tmp_path / "a.npy", A)
    (csv := tmp_path / "a.csv").write_text("3;-1\n-2;1\n")
    ids = [list(read_suite({"games": games}).runs) for games in (A, [A], [npy, csv], [A.T])]
    assert ids[0] == ids[1] == ids[2] != ids[3]


@pytest.mark.parametrize("ray", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_sweep_tells_arrays_apart(ray, tmp_path):
    rows = teamgames.bench({"games": [A, (2 * A, -2 * A)]}, tmp_path / "results", ray=ray)
    assert sorted(rows["lower"]) == pytest.approx([1 / 7, 2 / 7])
    assert rows["game"].nunique() == 2
