"""Discounted CFR between two flows (Brown and Sandholm 2019), many iterations to a call."""

from collections.abc import Callable
from functools import partial

import numpy as np

from algorithms.numerics.regret import play, update_regrets
from algorithms.numerics.sparse import Sparse, column_blocks, combine_blocks, combine_rows
from games.arrays import Floats
from games.flow import Flow
from games.kernel import kernel

# Matrices that take one side's plan, in turn, to the other's utility. One with no rows is skipped.
Chain = tuple[Sparse, Sparse, Sparse]

_ALPHA, _BETA = 1.5, 0.0  # the exponents of the discounts that the paper recommends


def iteration_for(chains: tuple[Chain, Chain], steps: int) -> Callable[..., None]:
    """Return `discounted_cfr` with these `chains`, to be run for so many `steps` in all.

    The run's threads share the products, where that repays dividing the matrices.
    """
    blocks = [[column_blocks(matrix, steps) for matrix in chain if matrix.rows] for chain in chains]
    if all(len(own) == 1 for chain in blocks for own in chain):
        return lambda flows, *state: discounted_cfr(flows, chains, *state)
    return partial(_on_threads, blocks)


def _on_threads(
    chains: list[list[list[Sparse]]],
    flows: tuple[Flow, Flow],
    regrets: tuple[Floats, Floats],
    totals: tuple[Floats, Floats],
    done: int,
    steps: int,
    gamma: float,
) -> None:
    """Do just what `discounted_cfr` does, with each matrix of the `chains` in blocks of columns."""
    behaviours, plans = ([np.zeros(len(own)) for own in regrets] for _ in range(2))
    states = list(zip(regrets, behaviours, plans, totals, strict=True))
    for side in range(2):
        _update(flows[side], plans[side], states[side], 0, gamma)
    for step in range(done + 1, done + steps + 1):
        for side in range(2):
            utility = plans[1 - side]
            for blocks in chains[side]:
                utility = combine_blocks(blocks, utility)
            _update(flows[side], utility, states[side], step, gamma)


@kernel
def _update(
    flow: Flow,
    utility: Floats,
    state: tuple[Floats, Floats, Floats, Floats],
    step: int,
    gamma: float,
) -> None:
    """Make one side's update in iteration `step`; its `utility` and `state` are [edges].

    Step 0, with no utility, has no discount and no weight: it only makes the plan fit the regrets.
    """
    regret, behaviour, plan, total = state
    positive, negative, weight = 1.0, 1.0, 0.0
    if step:
        positive, negative = 1 - 1 / (1 + step**_ALPHA), 1 - 1 / (1 + step**_BETA)
        weight = float(step) ** gamma
    update_regrets(flow, utility, None, regret, behaviour, positive, negative)
    play(flow, behaviour, plan, total, weight)


@kernel
def discounted_cfr(
    flows: tuple[Flow, Flow],
    chains: tuple[Chain, Chain],
    regrets: tuple[Floats, Floats],
    totals: tuple[Floats, Floats],
    done: int,
    steps: int,
    gamma: float,
) -> None:
    """Run `steps` more iterations after the first `done`, updating the two sides in turn.

    Each side's `regrets` and `totals` [edges] are updated in place. Iteration `t` adds the side's
    realization plan to its total with the weight `t ** gamma`.
    """
    behaviours = np.zeros(len(regrets[0])), np.zeros(len(regrets[1]))
    plans = np.zeros(len(regrets[0])), np.zeros(len(regrets[1]))
    states = (
        (regrets[0], behaviours[0], plans[0], totals[0]),
        (regrets[1], behaviours[1], plans[1], totals[1]),
    )
    for side in range(2):
        _update(flows[side], plans[side], states[side], 0, gamma)
    for step in range(done + 1, done + steps + 1):
        for side in range(2):
            utility = plans[1 - side]
            for matrix in chains[side]:
                if len(matrix.start) > 1:
                    utility = combine_rows(matrix, utility)
            _update(flows[side], utility, states[side], step, gamma)
