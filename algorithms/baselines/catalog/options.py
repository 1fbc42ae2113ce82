"""The options that the baselines for both concepts share."""

from games.specs import Option

SOLVER = Option(
    "solver",
    str,
    "highs",
    "the MIP solver; gurobi needs the extra of that name",
    choices=("highs", "scip", "gurobi"),
)
PRESOLVE = Option("presolve", bool, False, "first remove dominated actions, as auto does")
