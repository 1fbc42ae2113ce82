"""Measure the coefficients of `algorithms.numerics.costs` on this machine.

Run it as `python -m benchmarks.calibrate`. Each coefficient is the CPU time of one of the solver's
own kernels on a built-in game, divided by the steps that the kernel is counted as. Only the ratios
between coefficients affect a choice, so the last column divides out the machine's general speed.
A coefficient is worth changing if that column is far from 1 on several machines.
"""

import statistics
import time
from collections.abc import Callable

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.terms import Side, TermGame
from algorithms.numerics import costs
from algorithms.numerics.graph import best_edges
from algorithms.numerics.sparse import Sparse, combine_rows
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.belief_dag.public_states import PublicStates, public_states
from algorithms.oracles.exact.relaxation.polytope import outline, polytope
from algorithms.oracles.exact.relaxation.steps import iterate
from algorithms.oracles.exact.subset.layout import Layout
from algorithms.oracles.exact.subset.program import SubsetProgram
from algorithms.oracles.exact.subset.stages import STATE_WORK
from algorithms.runtime.context import Context
from games import load
from games.arrays import Floats

REPEATS = 5
THRESHOLDS = {"POOL_TASK", "SLICE"}  # amounts of work that are chosen, and not measured


def cpu_seconds(call: Callable[[], object]) -> float:
    """Return the least CPU time of `call`, after a first call that compiles it."""
    call()
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
    return min(times)


def team_of(game: str) -> tuple[Side, Floats]:
    """Return the team of a built-in game, and a random objective over its terms."""
    team = TermGame.of(Problem.of(load(game))).team
    return team, np.random.default_rng(0).normal(size=team.terms)


def whole_dag(team: Side, states: PublicStates | None = None) -> BeliefDag:
    """Return the whole belief DAG of `team`."""
    dag = BeliefDag(team, Context(), states)
    dag.add_all()
    return dag


def filling(game: str) -> tuple[float, Layout]:
    """Return the seconds that the subset program takes on `game`, and its layout."""
    team, objective = team_of(game)
    program = SubsetProgram.of(public_states(team))
    return cpu_seconds(lambda: program.fill(program.whole, objective, lambda: None)), program.whole


def vector_step() -> float:
    """Time the subset program on a game with few states and many types."""
    seconds, layout = filling("kuhn:ranks=12")
    return seconds / float(layout.steps.sum())


def state_work() -> float:
    """Time the subset program on a game with many states and few types."""
    seconds, layout = filling("leduc:ranks=3,bets=2")
    return seconds / len(layout.steps)


def streamed_entry() -> float:
    """Time a product with a DAG's matrix [terms, edges], in which a tenth of the terms count."""
    matrix = Sparse.of(whole_dag(team_of("kuhn:ranks=7")[0]).edge_terms().T.tocsr())
    weights = (np.random.default_rng(0).random(matrix.rows) < 0.1).astype(float)
    return cpu_seconds(lambda: combine_rows(matrix, weights)) / matrix.entries


def sparse_entry() -> float:
    """Time the relaxation's primal-dual steps."""
    team, steps = team_of("kuhn:ranks=52")[0], 60
    cells = outline(team, np.inf)
    assert cells
    shape = polytope(team, cells)
    size, cuts = shape.columns + 1, np.zeros((0, 0), np.uint32)
    gains, barred = np.random.default_rng(0).normal(size=size), np.zeros(size, np.bool_)
    plan, duals = np.zeros(size), np.zeros(len(shape.rows))
    plan[0] = 1.0
    seconds = cpu_seconds(lambda: iterate(shape.rows, cuts, gains, plan, duals, barred, 1.0, steps))
    return seconds / (steps * shape.rows.size)


def graph_edge() -> float:
    """Time a best response on a whole belief DAG."""
    team, objective = team_of("leduc:ranks=4")
    graph = whole_dag(team).graph()
    favoured = np.zeros(graph.edges, np.bool_)
    return cpu_seconds(lambda: best_edges(graph, objective, favoured)) / graph.edges


def hashed_row() -> float:
    """Time the building of a whole belief DAG whose states have few terms."""
    team = team_of("leduc:ranks=4")[0]
    states = public_states(team)
    return cpu_seconds(lambda: whole_dag(team, states)) / whole_dag(team, states).edges.size


def python_round() -> float:
    """Time the levels of a DAG so small that its kernels take next to no time."""
    team = team_of("kuhn:ranks=3")[0]
    states = public_states(team)
    return cpu_seconds(lambda: whole_dag(team, states)) / levels(states)


def levels(states: PublicStates) -> int:
    """Return the number of levels of public states."""
    count, end = 1, 1
    while end < len(states.actor):
        count, end = count + 1, int(states.first_child[end])
    return count


MEASURES = {
    "VECTOR_STEP": vector_step,
    "STREAMED_ENTRY": streamed_entry,
    "SPARSE_ENTRY": sparse_entry,
    "GRAPH_EDGE": graph_edge,
    "HASHED_ROW": hashed_row,
    "PYTHON_ROUND": python_round,
    "STATE_WORK": state_work,
}


def main() -> None:
    """Print each coefficient's measured value beside the value in use."""
    used = {name: value for name, value in vars(costs).items() if name.isupper()}
    used["STATE_WORK"] = STATE_WORK
    measured = {name: measure() for name, measure in MEASURES.items()}
    speed = statistics.geometric_mean(measured[name] / used[name] for name in measured)
    print("| Coefficient | In use | Measured | Ratio | Relative ratio |\n|---|--:|--:|--:|--:|")
    for name, seconds in measured.items():
        ratio = seconds / used[name]
        print(f"| {name} | {used[name]:.1e} | {seconds:.1e} | {ratio:.2f} | {ratio / speed:.2f} |")
    for name in sorted(used.keys() - measured.keys() - THRESHOLDS):
        print(f"| {name} | {used[name]:.1e} | not measured | | |")
    print(f"\nA unit of work takes about {speed:.2f} CPU seconds on this machine.")


if __name__ == "__main__":
    main()
