"""The baselines for the TME."""

from dataclasses import replace
from functools import partial

from algorithms.baselines.catalog.options import PRESOLVE, SOLVER
from algorithms.runtime.entry import Entry
from games.specs import Option

_entry = partial(Entry, paper="Zhang, An and Subrahmanian 2022", concepts=("tme",))
_ONE_OPPONENT = "a team of any size against one opponent"
_DIGITS = (replace(SOLVER, default="scip"), PRESOLVE)
_GLOBAL = (
    Option(
        "solver",
        str,
        "scip",
        "the global solver; gurobi needs the extra of that name",
        choices=("scip", "gurobi"),
    ),
    PRESOLVE,
    Option("score_relaxed", bool, True, "try each relaxed solution's own plans as a strategy"),
)

ENTRIES: tuple[Entry, ...] = (
    _entry(
        "cnlp",
        "algorithms.baselines.zhang2022.nlp:cnlp",
        "the non-convex program inside the von Stengel-Forges polytope",
        takes=_ONE_OPPONENT,
        options=_GLOBAL,
    ),
    _entry(
        "nlp",
        "algorithms.baselines.zhang2022.nlp:nlp",
        "the plain non-convex program",
        takes=_ONE_OPPONENT,
        options=_GLOBAL,
    ),
    _entry(
        "unique-path-lp",
        "algorithms.tme.unique_path_lp:solve",
        "one LP over the team's correlation plan",
        takes="a team with the unique-path property against one opponent",
    ),
    _entry(
        "mdt",
        "algorithms.baselines.zhang2022.mdt:mdt",
        "MIPs that write one factor of each product in ever more binary digits",
        takes=_ONE_OPPONENT,
        options=_DIGITS,
    ),
    _entry(
        "iaramdt",
        "algorithms.baselines.zhang2022.mdt:iaramdt",
        "mdt with associated constraints, refining only the worst products (reconstructed)",
        paper="Zhang and An 2020",
        takes=_ONE_OPPONENT,
        options=_DIGITS,
    ),
)
