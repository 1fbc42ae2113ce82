"""Inspectors each watch one of many sites, and a smuggler picks one. No list of plans is made."""

import numpy as np


class Inspection:
    def __init__(self, sites=40, inspectors=8):
        self.worth = np.arange(1.0, sites + 1)
        self.seats = (inspectors, 1)

    def first_plans(self):
        return tuple(range(self.seats[0])), 0

    def payoffs(self, team, opponent):
        return [[0 if site in plan else -self.worth[site] for site in opponent] for plan in team]

    def team_replies(self, query):
        at_stake = np.bincount(query.plans, query.probabilities, len(self.worth)) * self.worth
        watched = np.argsort(-at_stake)[: self.seats[0]]
        return [sorted(watched)], at_stake[watched].sum() - at_stake.sum()

    def opponent_replies(self, query):
        payoffs = query.probabilities @ self.payoffs(query.plans, range(len(self.worth)))
        return np.argsort(payoffs)[:5], payoffs.min()
