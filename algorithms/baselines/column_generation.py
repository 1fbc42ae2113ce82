"""Column generation for the TMECor, with one function for each kind of master problem.

`normal_form` mixes joint plans (Celli and Gatti 2018; Zhang, An and Černý 2021; Farina et al.
2021). `two_sided` and `dag` are the masters of Zhang, An and Zeng 2024, and `fictitious` is
fictitious team play (Farina et al. 2018). `catalog.tmecor` pairs them with oracles.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from algorithms.baselines.oracles import OracleChoice
from algorithms.generation.loop import Master, generate
from algorithms.generation.masters.dag import DagMaster
from algorithms.generation.masters.fictitious import FictitiousMaster
from algorithms.generation.masters.normal_form import NormalFormMaster
from algorithms.generation.masters.two_sided import TwoSidedMaster
from algorithms.generation.seeding import self_play_plans
from algorithms.generation.start import begin, require_one_opponent
from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side, TermGame
from algorithms.oracles.pricing import SemiRandomized, random_plan
from algorithms.runtime.context import Context


def _solve(
    make_master: Callable[[TermGame, Context], Master[JointPlan]],
    problem: Problem,
    context: Context,
    seeding: int,
    presolve: bool,
    updates: str,
    **settings: Any,
) -> None:
    """Build the oracle that `settings` describe, seed the master, and run column generation."""
    require_one_opponent(problem)
    choice = OracleChoice(**settings)
    game = begin(problem, context, presolve=presolve, no_losses=choice.needs_nonnegative_payoffs)
    with context.phase("pricing"):
        oracle = choice.build(game.team, context)
    with context.phase("seeding"):
        if seeding:
            seeds = self_play_plans(game, context, seeding, simultaneous=updates == "simultaneous")
        else:
            seeds = _initial_columns(game.team, choice, context)
    with context.phase("master"):
        master = make_master(game, context)
        master.add(seeds)
    generate(game, context, master, oracle)


normal_form = partial(_solve, NormalFormMaster)
two_sided = partial(_solve, TwoSidedMaster)
dag = partial(_solve, DagMaster)
fictitious = partial(_solve, FictitiousMaster)


def _initial_columns(team: Side, choice: OracleChoice, context: Context) -> list[JointPlan]:
    """A random plan, uniform for a member who may randomise (Zhang, An and Zeng 2024, sec. 4)."""
    plan = random_plan(team, context.rng)
    hybrids: list[JointPlan] = [
        SemiRandomized.of(plan, free).playing(team.flows[free].uniform())
        for free in choice.randomising(team)
    ]
    return hybrids or [plan]
