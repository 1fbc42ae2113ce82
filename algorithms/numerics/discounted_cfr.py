"""Discounted CFR between two flows (Brown and Sandholm 2019), many iterations to a call."""

import numpy as np

from algorithms.numerics.regret import play, update_regrets
from algorithms.numerics.sparse import Sparse, combine_rows
from games.arrays import Floats
from games.flow import Flow
from games.kernel import kernel

# Matrices that take one side's plan, in turn, to the other's utility. One with no rows is skipped.
Chain = tuple[Sparse, Sparse, Sparse]

_ALPHA, _BETA = 1.5, 0.0  # the exponents of the discounts that the paper recommends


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
    for side in range(2):
        # Observing no utility, with no discount, only matches the behaviour to the regrets.
        flow, behaviour = flows[side], behaviours[side]
        update_regrets(flow, plans[side], None, regrets[side], behaviour, 1.0, 1.0)
        play(flow, behaviour, plans[side], totals[side], 0.0)
    for step in range(done + 1, done + steps + 1):
        positive, negative = 1 - 1 / (1 + step**_ALPHA), 1 - 1 / (1 + step**_BETA)
        for side in range(2):
            utility = plans[1 - side]
            for matrix in chains[side]:
                if len(matrix.start) > 1:
                    utility = combine_rows(matrix, utility)
            flow, behaviour = flows[side], behaviours[side]
            update_regrets(flow, utility, None, regrets[side], behaviour, positive, negative)
            play(flow, behaviour, plans[side], totals[side], float(step) ** gamma)
