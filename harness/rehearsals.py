"""The rehearsals of `teamgames compile`: tiny pieces of work that between them call every kernel.

Those for the algorithms follow from the registry and the portfolio's table, so a new kernel needs a
line here only if no solve of a tiny game calls it. `tests/test_compile.py` says when that is so.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import algorithms
from algorithms.model.solution import Solution
from algorithms.oracles.exact.relaxation import branching
from algorithms.oracles.portfolio.table import EXACT
from algorithms.registry import ENTRIES, choose
from algorithms.rehearsals import GAMES, for_runs, solve_briefly
from algorithms.runtime import parallel
from algorithms.runtime.compiling import Rehearsal
from algorithms.runtime.pool import ThreadPool
from algorithms.solutions import packing
from games.arrays import frozen
from games.formats.game_reader import _GameReader
from games.loading import load


def everything() -> list[Rehearsal]:
    """Return rehearsals that between them call every kernel."""
    choices = [choose(name, concept) for name in ENTRIES for concept in ENTRIES[name].concepts]
    variants = [f"exact={method}" for method in EXACT]
    variants += ["exact=branching,heuristics=annealing,effort=1000", "lottery=0"]
    return [
        *for_runs((choice, players) for choice in choices for players in (3, 2)),
        *(partial(solve_briefly, GAMES[False], f"auto:{variant}") for variant in variants),
        partial(solve_briefly, "secret:size=2", "auto", "tme"),
        *(partial(_on_threads, name) for name in ("auto", "auto:exact=relaxation")),
        partial(solve_briefly, "network:side=5,steps=2"),
        partial(load, "tricks:deals=1"),
        partial(algorithms.solve, "network:side=5,steps=4", "double-oracle"),
        _rare_steps,
        _large_file,
        *(partial(_analyse, analysis) for analysis in _ANALYSES),
    ]


def _on_threads(algorithm: str) -> None:
    """Solve with every step divided between two threads, as on a large game."""
    with patch.object(parallel, "LEAST_PART", 1e-9):
        solve_briefly(GAMES[False], algorithm, pool=ThreadPool(parallel.Threads(2)))


def _rare_steps() -> None:
    """Call the kernels that only a large game reaches, or only a user's own algorithm."""
    flow = load(GAMES[False]).players[0].flow
    packing.unpack(flow, "")
    flow.reachable(flow.uniform(), np.ones(flow.decisions, np.bool_))
    branching._with_later(frozen([0]), np.zeros(1))


def _large_file() -> None:
    """Read a .game file in the way that a large one is."""
    text = "node / player 1 actions a\nnode /P1:a leaf"
    _GameReader(text, "file").indexed_game(text, 1)


def _analyse(analysis: Callable[[Any, Solution], object]) -> None:
    analysis(load(GAMES[False]), solve_briefly(GAMES[False]))


def _read_back(game: Any, solution: Solution) -> None:
    with tempfile.TemporaryDirectory() as folder:
        algorithms.save_solution(solution, game, path := Path(folder, "solution.json"))
        algorithms.verify(game, algorithms.load_solution(path, game))


_ANALYSES: tuple[Callable[[Any, Solution], object], ...] = (
    _read_back,
    lambda game, solution: algorithms.explain(game, solution).html(),
    lambda game, solution: algorithms.compress(game, solution, plans=1, time_limit=0.5),
    lambda game, solution: algorithms.refine(game, solution, time_limit=0.5),
    lambda game, solution: algorithms.collusion(game, gap=1.0, time_limit=0.5),
)
