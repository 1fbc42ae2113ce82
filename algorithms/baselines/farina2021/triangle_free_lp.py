"""TMECor in polynomial time where the team is triangle-free (Farina et al. 2021, section 4.2)."""

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from algorithms.baselines.oracles import OracleChoice
from algorithms.generation.loop import generate
from algorithms.generation.masters.normal_form import NormalFormMaster, lottery_lp
from algorithms.generation.start import begin, require_one_opponent
from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.model.triangle_free import is_triangle_free
from algorithms.numerics.lp.mip import Program
from algorithms.numerics.lp.mip_highs import Relaxation
from algorithms.oracles.exact.mips.joint_sequences import JointSequences, relevant_pairs
from algorithms.runtime.context import Context, Unsupported
from games.arrays import Floats

_NOISE = 1e-10  # probability below this is the solver's rounding


def solve(problem: Problem, context: Context) -> None:
    """Solve one LP over correlation plans, and decompose its solution into pure joint plans."""
    require_one_opponent(problem)
    if (triangle_free := is_triangle_free(problem)) is None:
        raise Unsupported(f"it needs a team of two, and this team has {len(problem.team)}")
    if not triangle_free:
        raise Unsupported("the team's information is not triangle-free, so its LP is not exact")
    game = begin(problem, context)
    with context.phase("master"):
        joint = relevant_pairs(game.team, context)
        conservation = joint.conservation()
        plan, opponent = _equilibrium(game, joint, conservation, context)
        master = NormalFormMaster(game, context)
        master.add(_pure_plans(joint, conservation, plan, context))
    with context.phase("pricing"):
        # Here the relaxation always suffices, so the oracle is an LP too.
        oracle = OracleChoice("random", relax=True).build(game.team, context)
        bound = oracle.price(game.payoff @ opponent, np.inf).bound
    context.offer(upper=game.value(bound), opponent=game.opponent.strategy([1.0], [(opponent,)]))
    # This weighs the plans and ends at once, unless rounding has left some of the gap open.
    generate(game, context, master, oracle)


def _equilibrium(
    game: TermGame, joint: JointSequences, conservation: csr_array, context: Context
) -> tuple[Floats, Floats]:
    """The LP of their proposition 1 on the von Stengel-Forges polytope: both sides' plans."""
    lp, identity = lottery_lp(game), eye_array(len(joint), format="csr")
    lp.add_rows(np.zeros(conservation.shape[0]))
    lp.add_weights(identity[joint.terms].T @ game.payoff, vstack([identity[:1], conservation]))
    return lp.solve(context)


def _pure_plans(
    joint: JointSequences, conservation: csr_array, plan: Floats, context: Context
) -> list[JointPlan]:
    """Pure joint plans that mix to the correlation `plan`.

    The polytope's vertices are pure, so one of them uses only joint sequences with mass left.
    Taking as much of it as fits empties one of those, and so on until nothing is left.
    """
    rows, size = np.zeros(conservation.shape[0]), len(joint)
    cone = Program(conservation, rows, rows, np.zeros(size), np.ones(size), np.zeros(size, bool))
    polytope, left, plans = Relaxation(cone.fixed([0], 1.0)), plan.copy(), []
    while left[0] > _NOISE:
        found = polytope.maximise(np.where(left > _NOISE, 0.0, -1.0), context).solutions
        context.check()
        if not found:
            break
        played = found[0] > 0.5
        members = zip(joint.side.flows, joint.marginals, strict=True)
        plans.append(tuple(flow.best_response(played[own])[1] for flow, own in members))
        if (weight := left[played].min()) <= _NOISE:
            break
        left[played] -= weight
    return plans
