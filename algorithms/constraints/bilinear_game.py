"""A two-player game as a bilinear saddle point over two flows."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from algorithms.model.problem import Problem
from algorithms.runtime.bounds import OPPONENT, TEAM
from algorithms.runtime.context import Unsupported
from games.flow import Flow


@dataclass(frozen=True, eq=False)
class BilinearGame:
    """Side `s` maximises `plan[s] @ payoffs[s] @ plan[1 - s]`, in units where an entry is about 1.

    Unlike a `TermGame` it keeps the game's own sequences, which constraints refer to, and it
    needs no tree.
    """

    flows: tuple[Flow, ...]
    payoffs: tuple[csr_array, csr_array]
    scale: float
    shift: float
    spread: float  # from the least payoff to the greatest, scaled

    @classmethod
    def of(cls, problem: Problem) -> "BilinearGame":
        """Build the scaled game of a two-player `problem`, or raise `Unsupported`."""
        game, players = problem.game, problem.team + problem.opponents
        if len(players) != 2:
            raise Unsupported(f"this algorithm takes two players, and the game has {len(players)}")
        flows = problem.flows(players)
        shift, spread = problem.shift, float(np.ptp(problem.payoff))
        payoff = csr_array(
            ((problem.payoff - shift) * game.chance, tuple(game.sequences[list(players)])),
            shape=(flows[TEAM].edges, flows[OPPONENT].edges),
        )
        payoff.eliminate_zeros()
        scale = 2.0 ** math.frexp(np.abs(payoff.data).max(initial=0.0))[1]
        payoff = payoff / scale
        return cls(flows, (payoff, -payoff.T.tocsr()), scale, shift, spread / scale or 1.0)
