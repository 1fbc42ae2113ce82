"""Discounted CFR between two flows (Brown and Sandholm 2019), many iterations to a call."""

import numpy as np

from algorithms.numerics.sparse import Sparse, combine_rows
from games.arrays import Floats
from games.flow import Flow
from games.kernel import kernel

# Matrices that take one side's plan, in turn, to the other's utility. One with no rows is skipped.
Chain = tuple[Sparse, Sparse, Sparse]

_index = np.uint32  # Numba tests a signed index for wrapping around at every access


@kernel
def discounted_cfr(
    flows: tuple[Flow, Flow],
    chains: tuple[Chain, Chain],
    regrets: tuple[Floats, Floats],
    totals: tuple[Floats, Floats],
    done: int,
    steps: int,
    power: float,
) -> None:
    """Go on from `regrets` for `steps` iterations, and add each plan to `totals` [edges].

    The sides update in turn. Iteration `t` has the weight `t ** power`.
    """
    behaviours = np.empty(len(regrets[0])), np.empty(len(regrets[1]))
    plans = np.empty(len(regrets[0])), np.empty(len(regrets[1]))
    for side in range(2):
        _match(flows[side], regrets[side], behaviours[side], plans[side], totals[side], 0.0)
    for step in range(done + 1, done + steps + 1):
        for side in range(2):
            utility = plans[1 - side]
            for matrix in chains[side]:
                if len(matrix.start) > 1:
                    utility = combine_rows(matrix, utility)
            flow, regret, behaviour = flows[side], regrets[side], behaviours[side]
            _observe(flow, utility, regret, behaviour, 1 - 1 / (1 + step**1.5))
            _match(flow, regret, behaviour, plans[side], totals[side], float(step) ** power)


@kernel
def _observe(flow: Flow, value: Floats, regret: Floats, behaviour: Floats, kept: float) -> None:
    """Discount the regrets, and add those of `behaviour` under `value`, which is overwritten."""
    first_edge, first_link, link_edge, link_weight = flow
    for decision in range(len(first_edge) - 2, -1, -1):
        start, stop = _index(first_edge[decision]), _index(first_edge[decision + 1])
        expected = 0.0
        for edge in range(start, stop):
            expected += behaviour[edge] * value[edge]
        for edge in range(start, stop):
            old = regret[edge]
            regret[edge] = max(old, 0.0) * kept + min(old, 0.0) * 0.5 + (value[edge] - expected)
        for link in range(_index(first_link[decision]), _index(first_link[decision + 1])):
            value[_index(link_edge[link])] += link_weight[link] * expected


@kernel
def _match(
    flow: Flow, regret: Floats, behaviour: Floats, plan: Floats, total: Floats, weight: float
) -> None:
    """Play in proportion to positive regret, and add `weight` of the plan to `total`."""
    first_edge, first_link, link_edge, link_weight = flow
    plan[0] = 1.0
    total[0] += weight
    for decision in range(len(first_edge) - 1):
        start, stop = _index(first_edge[decision]), _index(first_edge[decision + 1])
        reach = positive = 0.0
        for link in range(_index(first_link[decision]), _index(first_link[decision + 1])):
            reach += link_weight[link] * plan[_index(link_edge[link])]
        for edge in range(start, stop):
            positive += max(regret[edge], 0.0)
        # With no regret to go by, every edge gets the same small amount.
        extra = 0.0 if positive > 1e-200 else 1.0
        scale = 1 / (positive + extra * (stop - start))
        for edge in range(start, stop):
            behaviour[edge] = (max(regret[edge], 0.0) + extra) * scale
            plan[edge] = reach * behaviour[edge]
            total[edge] += weight * plan[edge]
