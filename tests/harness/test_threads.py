"""One worker means one thread, BLAS included."""

import json
import os

from algorithms import solve
from games import load
from tests.harness.running import teamgames, write_unruly


def test_one_worker_is_one_thread(tmp_path):
    write_unruly(tmp_path)
    algorithm, env = f"{tmp_path}/unruly.py:measured", {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    result = teamgames("solve", "kuhn", "--algorithm", algorithm, "--json", env=env)
    assert json.loads(result.stdout)["details"]["threads"] == [1, 1, 1]


def test_a_program_has_its_threads_back_after_a_solve(tmp_path):
    from threadpoolctl import threadpool_info, threadpool_limits

    write_unruly(tmp_path)
    game = load("kuhn")
    with threadpool_limits(2):
        before = dict(os.environ)
        solution = solve(game, f"{tmp_path}/unruly.py:measured")
        assert solution.details["threads"] == [1, 1, 1]
        assert {pool["num_threads"] for pool in threadpool_info()} == {2}
        assert dict(os.environ) == before
