"""Against cases worked out on paper, and against the standard library."""

import math
import statistics

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reports import formatting
from reports.analysis.statistics import (
    head_to_head,
    performance_profile,
    shifted_means,
    spread,
    time_to_gap,
)
from reports.render.figures.convergence import downsampled
from tests.bulk import examples

NAN, INF = math.nan, math.inf


def test_shifted_mean():
    # With the shift of 1: cbrt(2 * 4 * 8) - 1 = 3, and sqrt(4 * 25) - 1 = 9.
    means = shifted_means(pd.DataFrame({"a": [1, 3, 7], "b": [3, NAN, 24]}))
    assert means.to_dict() == pytest.approx({"a": 3, "b": 9})


def test_head_to_head_uses_only_shared_rows():
    # On rows 0 and 2, a has sqrt(2 * 8) - 1 = 3 and b has 9. c shares no row with a.
    seconds = pd.DataFrame({"a": [1, 500, 7, NAN], "b": [3, NAN, 24, 900], "c": [NAN] * 3 + [1]})
    assert head_to_head(seconds, "a").tolist() == pytest.approx([1, 3, NAN], nan_ok=True)


def test_performance_profile():
    seconds = pd.DataFrame(
        {"a": [1, 4, INF, INF], "b": [2, 2, 5, INF], "c": [8, NAN, NAN, INF]}, dtype=float
    )
    found = {n: (list(x), list(y)) for n, (x, y) in performance_profile(seconds).items()}
    assert found == {"a": ([1, 2], [0.25, 0.5]), "b": ([1, 2], [0.5, 0.75]), "c": ([8], [0.5])}


@examples(60)
@given(st.lists(st.floats(0.001, 1e5) | st.none(), min_size=1, max_size=7))
def test_median_counts_unsolved_runs_as_the_slowest(times):
    (found,) = spread(pd.Series(times, dtype=float), [pd.Series([0] * len(times))]).itertuples()
    solved = [time for time in times if time is not None]
    median = statistics.median(INF if time is None else time for time in times)
    expected = [median if median < INF else NAN, min(solved, default=NAN), max(solved, default=NAN)]
    assert [found.median, found.low, found.high] == pytest.approx(expected, nan_ok=True)
    assert (found.runs, found.reached) == (len(times), len(solved))


def test_time_to_gap_is_the_first_step_within_it():
    rows = [(0, 1, 0, NAN), (0, 2, 0, 1), (0, 3, 0.5, 1), (0, 4, 1, 1), (1, 9, 0, 0.75)]
    steps = pd.DataFrame(rows, columns=["run", "time", "lower", "upper"])
    assert time_to_gap(steps, 1).to_dict() == {0: 2, 1: 9}
    assert time_to_gap(steps, 0.5).to_dict() == {0: 3}


def test_a_thinned_trace_keeps_its_ends_and_its_early_steps():
    trace = np.arange(1.0, 10_001)[:, None] * [1, 2, 3]
    kept = downsampled(trace, 40)
    assert len(kept) <= 40
    assert (kept[[0, -1]] == trace[[0, -1]]).all()
    assert (np.diff(kept[:, 0]) > 0).all()
    assert (kept[:, 0] < 100).sum() >= 8


@pytest.mark.parametrize(
    ("number", "text"),
    [(0.012345, "0.0123"), (9.996, "10.0"), (1.5, "1.50"), (999.7, "1,000"), (12345.6, "12,346")],
)
def test_three_digits(number, text):
    assert formatting.three_digits(number) == text


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        (-1e-13, 1e-13, "0.00000"),
        (0.2148428, 0.2148434, "0.21484"),
        (0.2, 0.3, "[0.20000, 0.30000]"),
        (0.2, NAN, "≥ 0.20000"),
        (NAN, 0.3, "≤ 0.30000"),
        (NAN, NAN, ""),
        (3e-7, 3.00001e-7, "3.00e-07"),
    ],
)
def test_a_value_shows_what_is_known(lower, upper, text):
    assert formatting.value(lower, upper) == text
