"""Make the exact oracle use one of its methods, on games that are too small to need it."""

import numpy as np

from algorithms.response import arrangement, exact

METHODS = ["subset", "rearranged", "branching", "mip", "hedged", "dag"]


def force(patch, method):
    searching = method in ("branching", "mip", "hedged", "dag")
    patch.setattr(exact, "_SEARCH_SHARE", (1 if method == "hedged" else 1e12) * searching)
    patch.setattr(exact, "_WORTH_TABLES", 0 if searching else np.inf)
    if method != "dag":
        patch.setattr(exact, "_DAG_BYTES_PER_SECOND", np.inf)
    if method == "rearranged":
        patch.setattr(exact, "arrangements", _last_member_last)
    if method in ("mip", "dag"):
        patch.setattr(exact, "_BRANCHING_SECONDS", 1e9)
    if method == "hedged":  # both searches run out of time at first, and then perhaps for good
        patch.setattr(exact, "_BRANCHING_SECONDS", 1e-8)
        patch.setattr(exact, "_MIP_SECONDS", (1e-6, 0))


def _last_member_last(side):
    turns = [0] * (side.members - 1) + [1]
    return [arrangement.SubsetProgram.of(arrangement.public_states(side, turns))]
