"""Joint plans that local search misses, by annealing the members' responses.

Local search from the team's own play stays near it, and misses plans in which the members change
a convention together. Here they take turns to respond softly, each action's chance falling with
its regret, ever more steeply. A random taste for each action, which fades with the temperature,
sends the starts to different plans. Half of the starts are random, and half are good plans that are
heated less, so that only their weakest conventions melt.
"""

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.oracles.heuristic.local_search import (
    LocalSearch,
    Team,
    alternate,
    shake,
    term_gains,
)
from algorithms.runtime.context import Context
from algorithms.runtime.pool import Separately
from games.arrays import Floats
from games.kernel import kernel

_SWEEPS = 30
# The ranges of first temperatures, as shares of what is at stake in a decision:
_RANDOM_HEATS = 0.01, 0.06
_GOOD_HEATS = 0.003, 0.015
_COOLING = 30.0  # the first temperature over the last
_TASTES = 0.3, 1.5  # the range of their standard deviation, in log odds
_TREMBLE = 1e-4
_LAST_TREMBLE = 1e-6  # with which local search makes the plan pure
_KEPT = 8  # plans
_FACTOR_SECONDS = 2e-9  # for each member's part in a term, in one turn
_SEQUENCE_SECONDS = 5e-8  # in one sweep


class Annealing:
    def __init__(self, search: LocalSearch, context: Context) -> None:
        self._search, self._context = search, context
        members, terms = search.team.sequences.shape
        sweep = _FACTOR_SECONDS * members**2 * terms
        # Of one start, by the count of its work.
        self.work = _SWEEPS * float(sweep + _SEQUENCE_SECONDS * search.team.first_sequence[-1])

    def plans(self, objective: Floats, good: Floats, starts: int) -> list[JointPlan]:
        """The best plans of so many `starts`, best first and each value once.

        `good` [plans, sequences] weighs each information set's actions, as a local search's starts.
        """
        rng = self._context.rng
        seeds = rng.integers(2**32, size=starts).tolist()
        jobs = [(seed, rng.choice(good) if n % 2 else None) for n, seed in enumerate(seeds)]
        found = self._context.pool.map(_annealed, Separately((self._search.team, objective)), jobs)
        best = np.unique([-value for value, _ in found], return_index=True)[1]
        return [self._search.joint_plan(found[start][1]) for start in best[:_KEPT]]


def _annealed(shared: tuple[Team, Floats], job: tuple[int, Floats | None]) -> tuple[float, Floats]:
    (team, objective), (seed, good) = shared, job
    rng, sequences = np.random.default_rng(seed), team.first_sequence[-1]
    heat = np.exp(rng.uniform(*np.log(_RANDOM_HEATS if good is None else _GOOD_HEATS)))
    heats = np.geomspace(heat, heat / _COOLING, _SWEEPS)
    taste = rng.lognormal(0.0, rng.uniform(*_TASTES), sequences)
    weights = rng.random(sequences) ** 4 if good is None else good.copy()  # nearly pure, either way
    plans = _cool(team, objective, weights, taste, heats)[None]
    values = alternate(team, objective, plans, np.array([_LAST_TREMBLE]), np.zeros(1, np.int64))
    return float(values[0]), plans[0]


@kernel
def _cool(team: Team, objective: Floats, weights: Floats, taste: Floats, heats: Floats) -> Floats:
    """The members' flows after a sweep at each of `heats`, from the actions' `weights`."""
    members, terms = team.sequences.shape
    flows, gain = np.empty(len(weights)), np.empty(terms)
    for member in range(members):
        shake(team, member, weights, _TREMBLE, flows)
    for heat in heats:
        utility, stake = np.zeros(len(flows)), np.zeros(len(flows))
        for member in range(members):
            term_gains(team, member, objective, flows, gain)
            for term in range(terms):
                sequence = np.uint32(team.sequences[member, term])
                utility[sequence] += gain[term]
                stake[sequence] += abs(gain[term])
            _respond_softly(team, member, utility, stake, heat, taste, weights)
            shake(team, member, weights, _TREMBLE, flows)
    return flows


@kernel
def _respond_softly(
    team: Team,
    member: int,
    utility: Floats,
    stake: Floats,
    heat: float,
    taste: Floats,
    weights: Floats,
) -> None:
    """Write the `weights` of `member`'s actions, and back up their `utility` and `stake`."""
    for infoset in range(team.first_infoset[member + 1] - 1, team.first_infoset[member] - 1, -1):
        parent, start, stop = (
            team.infosets[infoset, 0],
            team.infosets[infoset, 1],
            team.infosets[infoset, 2],
        )
        best, most, total, earned = -np.inf, 0.0, 0.0, 0.0
        for action in range(start, stop):
            best, most = max(best, utility[action]), max(most, stake[action])
        for action in range(start, stop):
            regret = (best - utility[action]) / most if most > 0 else 0.0
            weights[action] = taste[action] * np.exp(-regret / heat)
            total += weights[action]
            earned += weights[action] * utility[action]
        utility[parent] += earned / total
        stake[parent] += most
