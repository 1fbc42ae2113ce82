"""Make the exact oracle use one of its methods, on games that are too small to need it."""

from functools import partialmethod

import numpy as np

from algorithms.auto import ladder, team
from algorithms.auto import state as contest
from algorithms.oracles import portfolio as exact
from algorithms.oracles.exact import arrangement
from algorithms.oracles.exact.relaxation.search import RelaxationSearch
from algorithms.oracles.exact.relaxation.subproblem import SearchOptions

METHODS = ["subset", "rearranged", "branching", "mip", "hedged", "dag", "relaxation", "divided"]


def force(patch, method):
    searching = method in ("branching", "mip", "hedged", "dag")
    patch.setattr(exact, "_SEARCH_SHARE", (1 if method == "hedged" else 1e12) * searching)
    relaxing = method in ("relaxation", "divided")
    patch.setattr(exact, "_RELAXATION_SHARE", 1e12 if relaxing else 1e-12)
    patch.setattr(exact, "_WORTH_TABLES", 0 if searching or relaxing else np.inf)
    if method == "divided":  # it reports after every round, and divides long before it must
        patch.setattr(exact, "_ROUNDS", 1)
        patch.setattr(exact, "_SLICE_SECONDS", 0)
        options = SearchOptions(branching="always", subsets=False)
        patch.setattr(
            RelaxationSearch, "__init__", partialmethod(RelaxationSearch.__init__, options=options)
        )
    if method != "dag":
        patch.setattr(exact, "_DAG_BYTES_PER_SECOND", np.inf)
    if method == "rearranged":
        patch.setattr(exact, "arrangements", _last_member_last)
    if method in ("mip", "dag"):
        patch.setattr(exact, "_BRANCHING_SECONDS", 1e9)
    if method == "hedged":  # both searches run out of time at first, and then perhaps for good
        patch.setattr(exact, "_BRANCHING_SECONDS", 1e-8)
        patch.setattr(exact, "_MIP_SECONDS", (1e-6, 0))


def grow_by(patch, last):
    """Lower the thresholds, so that a small game climbs every rung and ends on the `last` one."""
    search = team.Team.search
    patch.setattr(
        team.Team, "search", lambda self, objective, busy, _: search(self, objective, busy, 0)
    )
    patch.setattr(team, "_GROWING_SECONDS", (0, 0))
    patch.setattr(team, "_GROWING_CALLS", 0)
    patch.setattr(team, "_GROWING_BY_PLANS", 0)
    patch.setattr(contest, "_SEEDS", 1)
    patch.setattr(ladder, "_RUNGS", (2e-8, 4e-7))
    patch.setattr(ladder, "_SEARCH_SECONDS", 0)
    patch.setattr(ladder, "_WORTH_NARROWING", 1e-9)
    force(patch, last)


def _last_member_last(side):
    turns = [0] * (side.members - 1) + [1]
    return [arrangement.SubsetProgram.of(arrangement.public_states(side, turns))]
