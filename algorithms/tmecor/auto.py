"""The default TMECor solver for a team against one opponent."""

from algorithms.context import Context
from algorithms.problem import Problem
from algorithms.terms import TermGame
from algorithms.tmecor.generation import generate, offer_uniform
from algorithms.tmecor.masters.dag import DagMaster
from algorithms.tmecor.oracles.layered import LayeredOracle, exact_oracle
from algorithms.tmecor.seeding import self_play


def solve(problem: Problem, context: Context) -> None:
    offer_uniform(problem, context)
    solve_terms(TermGame.of(problem), context)


def solve_terms(game: TermGame, context: Context) -> None:
    master = DagMaster(game, context)
    master.add(self_play(game, context, 20))
    exact = exact_oracle(game.team, context, master.dag.states)
    generate(game, context, master, LayeredOracle(game.team, context, exact))
