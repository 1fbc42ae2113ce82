"""What `auto`'s masters and its oracle share: the DAG so far, and the latest play on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.sparse import csr_array

from algorithms.generation.loop import Restricted
from algorithms.model.strategy import JointPlan, Strategy
from algorithms.model.terms import TermGame
from algorithms.numerics.contraction import contract
from algorithms.response.beliefs.dag import BeliefDag, DagView, Policy, pure_flows
from algorithms.running.context import Context
from games.arrays import Bools, Floats, Ints, Longs, totals
from games.flow import Flow, back_up_best
from games.kernel import kernel

Column = JointPlan | Policy  # a policy is followed from every belief that carries flow

_LOTTERY_BYTES = 1.5e9  # the most that a returned strategy may hold
_LOTTERY_SHARE = 0.2  # of the memory limit, if that is less
_WORTH_COUNTING = 5  # a lottery can be this many times shorter than its edges suggest


@dataclass(frozen=True, eq=False)
class Contracted:
    """Some of the DAG's edges as a matrix game, with forced decisions folded away."""

    view: DagView
    flow: Flow
    payoff: csr_array  # [edges of `flow`, opponent edges]
    spread: csr_array  # turns a plan on `flow` into one on the view
    edges: Longs  # the DAG's number for each edge of `flow` after the root


class RestrictedDag:
    def __init__(self, game: TermGame, context: Context) -> None:
        self.game = game
        self.dag = BeliefDag(game.team, context)
        self.dag.tables = context.restore("dag") or self.dag.tables
        (self.opponent,) = game.opponent.flows
        self.centre = self.opponent.uniform()  # the opponent's best plan so far
        self.play = np.zeros(0)  # the team's latest flow on each edge of the DAG
        room = min(_LOTTERY_BYTES, _LOTTERY_SHARE * context.memory_limit)
        self.longest_lottery = max(1, int(room / sum(map(len, game.team.reduced))))
        self._context = context
        self._whole: DagView | None = None

    @property
    def whole(self) -> DagView:
        if self._whole is None or len(self._whole.edges) < self.dag.edges.size:
            self._whole = self.dag.view()
        return self._whole

    def add(self, columns: Sequence[Column], busy: float = 0.0) -> None:
        """Grow the DAG, following policies from the beliefs with more flow than `busy`."""
        self.dag.add_plans([column for column in columns if isinstance(column, tuple)])
        for policy in (column for column in columns if not isinstance(column, tuple)):
            self.dag.add_policy(policy, self.busy_beliefs(busy))
        self.play = self.padded(self.play)
        self._context.checkpoint("dag", lambda: self.dag.tables)

    def complete(self, max_edges: float) -> bool:
        """Become the whole DAG if that has at most `max_edges`, and say whether it has."""
        whole = BeliefDag(self.game.team, self._context, self.dag.states)
        if small := whole.add_all(max_edges=max_edges):
            self.dag, self._whole, self.play = whole, None, np.zeros(whole.edges.size)
        return small

    def padded(self, per_edge: np.ndarray) -> np.ndarray:
        """`per_edge`, with zeros for the edges that the DAG has gained since."""
        return np.concatenate(
            (per_edge, np.zeros(self.dag.edges.size - len(per_edge), per_edge.dtype))
        )

    def busy_beliefs(self, busy: float) -> Ints:
        flow = totals(self.dag.edge_belief[: len(self.play)], self.play, 1)
        flow[0] = 1.0
        return np.flatnonzero(flow > busy).astype(np.int32)

    def contracted(self, kept: Bools | None = None) -> Contracted:
        view = self.whole if kept is None else self.dag.view(kept)
        flow, spread, edges = contract(view.flow)
        payoff = (spread.T.tocsr() @ view.terms()) @ self.game.payoff
        return Contracted(view, flow, payoff, spread, view.edges[edges[1:] - 1])

    def best_response(self, opponent: Floats) -> tuple[float, Floats]:
        """The most that the DAG earns against `opponent`, and the best behaviour on `whole`."""
        values = self.whole.terms() @ (self.game.payoff @ opponent)
        behaviour = back_up_best(self.whole.flow, values)
        return float(values[0]), behaviour

    def by_edge(self, view: DagView, values: np.ndarray) -> np.ndarray:
        """`values` [edges of the view's flow] by the DAG's edge numbers, with zeros elsewhere."""
        result = np.zeros(self.dag.edges.size, values.dtype)
        result[view.edges] = values[1:]
        return result

    def remember(self, view: DagView, plan: Floats) -> None:
        self.play = self.by_edge(view, plan)

    def played(self, view: DagView) -> Floats:
        """The team's latest play, as a plan on `view`."""
        return np.concatenate(([1.0], self.play[view.edges]))

    def guarantee(self, view: DagView, plan: Floats) -> float:
        return self.game.guarantee(plan @ view.terms())

    def outcome(
        self, game: Contracted, plan: Floats, opponent: Floats, limit: int | None = None
    ) -> Restricted:
        """What `plan` on `game` guarantees, once rounded to at most `limit` joint plans."""
        limit = min(limit or self.longest_lottery, self.longest_lottery)
        if _needs_more(game.flow, plan, limit):
            plan = _apportion(game.flow, game.flow.behaviour(plan), limit) / limit
        plan = game.spread @ plan
        kept = self.by_edge(game.view, plan > 0)

        def strategy() -> Strategy:
            return self.dag.view(self.padded(kept)).strategy(plan[plan > 0])

        return Restricted(self.guarantee(game.view, plan), strategy, opponent)


def _needs_more(flow: Flow, plan: Floats, limit: int) -> bool:
    """Whether the lottery that makes `plan` has more than `limit` joint plans, or is likely to."""
    played = np.flatnonzero(plan)
    most = len(played) - len(np.unique(flow.edge_decision[played])) + 1
    if not limit < most < _WORTH_COUNTING * limit:
        return most > limit
    return any(True for _ in islice(pure_flows(flow, plan), limit, None))


@kernel
def _apportion(flow: Flow, behaviour: Floats, tickets: int) -> Floats:
    """Send whole `tickets` through `flow`, as near to `behaviour` as they divide."""
    plan = np.zeros(len(behaviour))
    plan[0] = tickets
    for decision in range(len(flow.first_edge) - 1):
        arrived = share = given = 0.0
        for link in range(flow.first_link[decision], flow.first_link[decision + 1]):
            arrived += plan[flow.link_edge[link]]
        for edge in range(flow.first_edge[decision], flow.first_edge[decision + 1]):
            share += behaviour[edge]
            plan[edge] = np.floor(share * arrived + 0.5) - given
            given += plan[edge]
    return plan
