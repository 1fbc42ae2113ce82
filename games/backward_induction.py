"""The best response in a graph of decisions: one kernel for flows and for growing graphs.

A `Flow` numbers its decisions and edges in order, and lists each decision's parent edges. A graph
that grows keeps the numbers that it first gave, and lists each edge's child decisions. Turning one
layout into the other costs more than the pass itself, so the kernel reads either. Numba compiles
away the branches for the arguments that are None.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from games.arrays import Bools, Floats
from games.kernel import kernel

Index = NDArray[np.integer[Any]]
# Item `i` has `index[at]` with `weight[at]`, for `at` from `first[i]` up to `first[i + 1]`.
Links = tuple[Index, Index, Floats]  # first, index, weight


@kernel
def backward_induction(
    first: Index,
    utility: Floats,
    parents: Links | None,
    numbering: tuple[Index, Index] | None,
    contents: tuple[Index, Index, Index, Index, Floats] | None,
    favoured: Bools | None,
) -> tuple[Floats, NDArray[np.uint32]]:
    """Return the most that can be earned from each decision, and by which edge: both [decisions].

    Children are visited before their parents, so an edge's value is whole when it is compared.

    Args:
        first: [decisions + 1], the bounds of each decision's run of edges.
        utility: [edges], or [terms] if there are `contents`.
        parents: The edges that lead to each decision. Its value is added to their `utility`.
        numbering: The decisions with parents first, and the edge at each place in the runs.
            By default both are in order.
        contents: Each edge's run of terms (`first`, `index`), and then its `Links` to child
            decisions, whose weights are all 1 if they are empty.
        favoured: [edges], those that win a tie. Otherwise the first does.
    """
    decisions = len(first) - 1
    value, best = np.empty(decisions), np.empty(decisions, np.uint32)
    if contents is not None:
        first_term, term, first_child, child, share = contents
    for place in range(decisions - 1, -1, -1):
        decision = place if numbering is None else numbering[0][place]
        start, most, chosen = np.uint32(first[decision]), -np.inf, np.uint32(0)
        for at in range(start, np.uint32(first[decision + 1])):
            edge: Any = at if numbering is None else numbering[1][at]
            earned = utility[edge] if contents is None else 0.0
            if contents is not None:
                for item in range(first_term[edge], first_term[edge + 1]):
                    earned += utility[term[item]]
                for item in range(first_child[edge], first_child[edge + 1]):
                    earned += value[child[item]] * (share[item] if len(share) else 1.0)
            if at == start or earned > most:
                most, chosen = earned, edge
            elif favoured is not None and earned == most and favoured[edge]:
                chosen = edge
        value[decision], best[decision] = most, chosen
        if parents is not None:
            for link in range(parents[0][decision], parents[0][decision + 1]):
                utility[parents[1][link]] += parents[2][link] * most
    return value, best
