"""Good joint plans, cheaply: members take turns to best-respond until none can improve."""

from copy import copy
from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.runtime.pool import InlinePool, Pool
from games.arrays import Floats, Ints, frozen, offsets
from games.flow import back_up_best
from games.kernel import kernel

_TREMBLES = (1e-5, 0.5)  # the range of a start's first tremble
_LAST_TREMBLE = 1e-7  # gives information sets that the partners avoid a sensible action
_TIE = 1e-4  # the regret of an action that only ties with the best
_MAX_ROUNDS = 30
_TASK_TERMS = 2e6  # starts times terms below which the pool costs more than it saves


class Team(NamedTuple):
    """The members' sequence forms end to end, with sequences numbered across them."""

    first_sequence: Ints  # [members + 1]
    first_infoset: Ints  # [members + 1]
    infosets: Ints  # [infosets, 3]: parent sequence, first action, end of the actions
    sequences: Ints  # [members, terms]


class LocalSearch:
    def __init__(self, side: Side, pool: Pool, rng: np.random.Generator) -> None:
        first = offsets([flow.edges for flow in side.flows])
        infosets = [
            np.column_stack((flow.link_edge, flow.first_edge[:-1], flow.first_edge[1:])) + start
            for flow, start in zip(side.flows, first, strict=False)
        ]
        self.team = Team(
            frozen(first),
            frozen(offsets([flow.decisions for flow in side.flows])),
            frozen(np.concatenate(infosets)),
            frozen(side.sequences + first[:-1, None]),
        )
        self._side = side
        self._pool = pool
        self._rng = rng

    def apart(self, rng: np.random.Generator) -> "LocalSearch":
        """The same search with no pool and its own `rng`, for use in a task."""
        search = copy(self)
        search._pool, search._rng = InlinePool(), rng
        return search

    def improve(self, objective: Floats, starts: Floats) -> tuple[Floats, Floats]:
        """The values and pure plans of local optima, best first and each value once.

        Starts and plans are rows over the sequences of all members. A start weighs each
        information set's actions, and plays uniformly where it gives them no weight.
        """
        count, members = len(starts), len(self.team.sequences)
        plans = np.ascontiguousarray(starts)
        plans[:, self.team.first_sequence[:-1]] = 1.0
        trembles = np.exp(self._rng.uniform(np.log(_TREMBLES[0]), np.log(_TREMBLES[1]), count))
        leaders = self._rng.integers(members, size=count)
        tasks = self._pool.workers if count * len(objective) > _TASK_TERMS else 1
        parts = (np.array_split(array, tasks) for array in (plans, trembles, leaders))
        jobs = [(objective, rows, size, first) for rows, size, first in zip(*parts, strict=True)]
        if tasks == 1:
            results = [_search(self.team, jobs[0])]
        else:
            results = self._pool.map(_search, self.team, jobs)
        values, plans = (np.concatenate(part) for part in zip(*results, strict=True))
        best = np.unique(-values, return_index=True)[1]
        return values[best], plans[best]

    def regrets(self, objective: Floats, plan: Floats) -> Floats:
        """What each action would lose against the best one, the partners following `plan`.

        Each is a share of what is at stake at its information set, however rarely that is reached.
        """
        side, shaky = self._side, np.empty(len(plan))
        for member in range(side.members):
            shake(self.team, member, plan, _LAST_TREMBLE, shaky)
        partners, regrets = self.joint_plan(shaky), []
        for member, flow in enumerate(side.flows):
            value, stake = (side.utility(c, partners, member) for c in (objective, abs(objective)))
            choice = back_up_best(flow, value)
            back_up_best(flow, stake)
            starts, infoset = np.r_[0, flow.first_edge[:-1]], flow.edge_decision + 1
            best, most = (np.maximum.reduceat(array, starts)[infoset] for array in (value, stake))
            regret = np.divide(best - value, most, out=np.ones(flow.edges), where=most > 0)
            choice[0] = 1.0
            regrets.append(np.where(choice > 0, 0.0, regret + _TIE))
        return np.concatenate(regrets)

    def joint_plan(self, plan: Floats) -> JointPlan:
        return tuple(np.split(plan, self.team.first_sequence[1:-1]))


def _search(team: Team, job: tuple[Floats, Floats, Floats, np.ndarray]) -> tuple[Floats, Floats]:
    objective, plans, trembles, leaders = job
    plans = plans.copy()
    return alternate(team, objective, plans, trembles, leaders), plans


@kernel
def alternate(
    team: Team, objective: Floats, plans: Floats, trembles: Floats, leaders: np.ndarray
) -> Floats:
    """Improve each row of `plans` [starts, sequences] in place, and return their values.

    Members respond to trembling partners, so that they choose well where the partners' present
    plans never lead, and a partner can then profit from going there.
    """
    members, terms = team.sequences.shape
    values, shaky = np.empty(len(plans)), np.empty(plans.shape[1])
    utility, gain = np.empty(len(shaky)), np.empty(terms)
    for start in range(len(plans)):
        plan, unchanged = plans[start], 0
        for member in range(members):
            shake(team, member, plan, trembles[start], shaky)
        for turn in range(_MAX_ROUNDS * members):
            member = (leaders[start] + turn) % members
            term_gains(team, member, objective, shaky, gain)
            for sequence in range(team.first_sequence[member], team.first_sequence[member + 1]):
                utility[sequence] = 0.0
            for term in range(terms):
                utility[np.uint32(team.sequences[member, term])] += gain[term]
            unchanged = 0 if _respond(team, member, utility, plan) else unchanged + 1
            shake(team, member, plan, _LAST_TREMBLE, shaky)
            if unchanged >= members and turn >= 2 * members - 2:
                break
        values[start] = 0.0
        for term in range(terms):
            reach = objective[term]
            for member in range(members):
                reach *= plan[np.uint32(team.sequences[member, term])]
            values[start] += reach
    return values


@kernel
def term_gains(team: Team, member: int, objective: Floats, flows: Floats, gain: Floats) -> None:
    """Write to `gain` [terms] what each earns if `member` plays it, the others playing `flows`."""
    members, terms = team.sequences.shape
    for term in range(terms):
        gain[term] = objective[term]
    for other in range(members):
        for term in range(terms if other != member else 0):
            gain[term] *= flows[np.uint32(team.sequences[other, term])]


@kernel
def _respond(team: Team, member: int, utility: Floats, plan: Floats) -> bool:
    """Make `member`'s part of `plan` a best response to `utility`, and say whether it changed."""
    first, last = team.first_infoset[member], team.first_infoset[member + 1]
    choice, changed = np.empty(last - first, np.int64), False
    for infoset in range(last - 1, first - 1, -1):
        best = team.infosets[infoset, 1]
        for action in range(best + 1, team.infosets[infoset, 2]):
            if utility[action] > utility[best]:
                best = action
        choice[infoset - first] = best
        utility[team.infosets[infoset, 0]] += utility[best]
    for infoset in range(first, last):
        for action in range(team.infosets[infoset, 1], team.infosets[infoset, 2]):
            flow = plan[team.infosets[infoset, 0]] if action == choice[infoset - first] else 0.0
            changed |= plan[action] != flow
            plan[action] = flow
    return changed


@kernel
def shake(team: Team, member: int, plan: Floats, tremble: float, shaky: Floats) -> None:
    """Write `member`'s `plan` to `shaky`, with a share `tremble` of each choice random."""
    shaky[team.first_sequence[member]] = 1.0
    for infoset in range(team.first_infoset[member], team.first_infoset[member + 1]):
        parent, start, stop = (
            team.infosets[infoset, 0],
            team.infosets[infoset, 1],
            team.infosets[infoset, 2],
        )
        total = 0.0
        for action in range(start, stop):
            total += plan[action]
        for action in range(start, stop):
            share = plan[action] / total if total > 0 else 1.0 / (stop - start)
            shaky[action] = shaky[parent] * ((1 - tremble) * share + tremble / (stop - start))
