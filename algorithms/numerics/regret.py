"""Counterfactual regret minimisation on any flow."""

from typing import Literal

import numpy as np

from games.arrays import Floats
from games.flow import Flow
from games.kernel import kernel

Rule = Literal["cfr", "cfr-plus", "pcfr-plus"]

_AVERAGING_POWER = {"cfr": 0, "cfr-plus": 1, "pcfr-plus": 2}

_index = np.uint32  # Numba tests a signed index for wrapping around at every access


class RegretMinimizer:
    """Plays `plan`, observes a utility for each edge, and moves on to its next plan.

    The rules are CFR (Zinkevich et al. 2007), CFR+ (Tammelin et al. 2015) and predictive CFR+
    (Farina, Kroer and Sandholm 2021), with uniform, linear and quadratic averaging.
    """

    def __init__(self, flow: Flow, rule: Rule = "cfr-plus") -> None:
        self.flow = flow
        self.rule = rule
        self.steps = 0
        self.regret = np.zeros(flow.edges)
        self.behaviour = flow.behaviour(self.regret)
        self.plan = flow.realize(self.behaviour)
        self.total = np.zeros(flow.edges)  # the weighted sum of the plans after each step

    @property
    def next_weight(self) -> float:
        """The weight that the next plan will have in the average."""
        return float(self.steps + 1) ** _AVERAGING_POWER[self.rule]

    def observe(self, utility: Floats) -> None:
        plus, predictive = self.rule != "cfr", self.rule == "pcfr-plus"
        update_regrets(self.flow, utility, self.regret, self.behaviour, plus, predictive)
        play(self.flow, self.behaviour, self.plan, self.total, self.next_weight)
        self.steps += 1

    def average(self) -> Floats:
        return self.flow.realize(self.total)


@kernel
def update_regrets(
    flow: Flow, utility: Floats, regret: Floats, behaviour: Floats, plus: bool, predictive: bool
) -> None:
    """Add the regrets of `behaviour` under `utility`, and match them anew. All are [edges].

    The prediction is that `utility` recurs while every later decision plays its new behaviour.
    """
    value = utility.copy()
    forecast = utility.copy() if predictive else value
    for decision in range(len(flow.first_edge) - 2, -1, -1):
        start, stop = _index(flow.first_edge[decision]), _index(flow.first_edge[decision + 1])
        expected = predicted = total = ahead = 0.0
        for edge in range(start, stop):
            expected += behaviour[edge] * value[edge]
            if predictive:
                predicted += behaviour[edge] * forecast[edge]
        for edge in range(start, stop):
            gained = regret[edge] + value[edge] - expected
            regret[edge] = gained = max(gained, 0.0) if plus else gained
            if predictive:
                gained += forecast[edge] - predicted
            behaviour[edge] = max(gained, 0.0)
            total += behaviour[edge]
        for edge in range(start, stop):
            behaviour[edge] = behaviour[edge] / total if total > 0 else 1.0 / (stop - start)
            if predictive:
                ahead += behaviour[edge] * forecast[edge]
        for link in range(_index(flow.first_link[decision]), _index(flow.first_link[decision + 1])):
            parent = _index(flow.link_edge[link])
            value[parent] += flow.link_weight[link] * expected
            if predictive:
                forecast[parent] += flow.link_weight[link] * ahead


@kernel
def play(flow: Flow, behaviour: Floats, plan: Floats, total: Floats, weight: float) -> None:
    """Write the realization plan of `behaviour` to `plan`, and add `weight` of it to `total`."""
    plan[0] = 1.0
    total[0] += weight
    for decision in range(len(flow.first_edge) - 1):
        reach = 0.0
        for link in range(_index(flow.first_link[decision]), _index(flow.first_link[decision + 1])):
            reach += flow.link_weight[link] * plan[_index(flow.link_edge[link])]
        for edge in range(_index(flow.first_edge[decision]), _index(flow.first_edge[decision + 1])):
            plan[edge] = reach * behaviour[edge]
            total[edge] += weight * plan[edge]
