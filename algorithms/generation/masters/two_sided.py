"""The master of two-sided column generation, as Zhang, An and Zeng 2024 describe it (section 4).

It keeps only the partners' part of a joint plan, and optimises the remaining member's afresh at
every solve.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from algorithms.generation.loop import Restricted
from algorithms.generation.masters.normal_form import digest, lottery_lp, mixture
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.oracles.pricing import SemiRandomized
from algorithms.runtime.context import Context
from games.arrays import offsets


class TwoSidedMaster:
    """A master LP with a block for each column: the free member's plan times its probability.

    A plain joint plan gives one block for each member.
    """

    def __init__(self, game: TermGame, context: Context) -> None:
        self._game, self._context = game, context
        self._lp = lottery_lp(game)
        self._blocks: list[SemiRandomized] = []
        self._known: set[tuple[int, bytes]] = set()
        self._rows = 1

    def add(self, columns: Sequence[JointPlan]) -> bool:
        """Add a block for each new plan of the partners, and return whether there was one."""
        before = len(self._blocks)
        for plan in columns:
            self._context.check()
            for free in [plan.free] if isinstance(plan, SemiRandomized) else range(len(plan)):
                key = free, digest(*plan[:free], *plan[free + 1 :])
                if key not in self._known:
                    self._known.add(key)
                    self._add_block(SemiRandomized.of(plan, free))
        return len(self._blocks) > before

    def solve(self) -> Restricted:
        """Optimise the lottery and each block's free member together, in one LP."""
        weights, opponent = self._lp.solve(self._context)
        flows = self._game.team.flows
        starts = offsets([flows[plan.free].edges for plan in self._blocks])
        used, plans = np.flatnonzero(weights[starts[:-1]] > 0), []
        for block in used.tolist():
            plan, own = self._blocks[block], weights[starts[block] : starts[block + 1]]
            plans.append(plan.playing(flows[plan.free].realize(own)))
        return mixture(self._game, weights[starts[used]], plans, opponent)

    def _add_block(self, plan: SemiRandomized) -> None:
        team, free = self._game.team, plan.free
        flow = team.flows[free]
        partners = team.reach(plan.playing(np.ones(flow.edges)))
        played = np.flatnonzero(partners)
        places = team.sequences[free, played], played
        reach = csr_array((partners[played], places), shape=(flow.edges, team.terms))
        # The flow's root joins the lottery's row, and its decisions get rows of their own.
        rows = flow.constraints()
        own = vstack([rows[:1], csr_array((self._rows - 1, flow.edges)), rows[1:]])
        self._lp.add_rows(np.zeros(flow.decisions))
        self._lp.add_weights(reach @ self._game.payoff, own)
        self._blocks.append(plan)
        self._rows += flow.decisions
