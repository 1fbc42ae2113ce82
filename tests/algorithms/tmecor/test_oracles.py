"""Every oracle agrees with enumeration on random objectives."""

from functools import cache, partial
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.baselines.catalog.tmecor import ORACLES
from algorithms.baselines.oracles import OracleChoice
from algorithms.model.terms import Side
from algorithms.oracles.exact.mips.oracle import MipOracle
from algorithms.runtime.context import Context
from games import load
from tests.algorithms.checks import CopyingPool, best_gain, random_tree, signalling_game
from tests.bulk import examples

CHOICES = [
    *map(OracleChoice, ORACLES),
    OracleChoice("pure", solver="scip", pool=True),
    OracleChoice("random", relax=True, pool=True),
    OracleChoice("f18", solver="scip", relax=True),
    OracleChoice("cmb", associated=False),
    OracleChoice("cmb", hybrid=False, relax=True),
    OracleChoice("cmb", art=False),
    OracleChoice("cmb", recursive=True),
]
choices = pytest.mark.parametrize(
    "choice",
    CHOICES,
    ids=lambda c: "-".join(
        k + f"={v}" for k, v in vars(c).items() if v != vars(OracleChoice(""))[k]
    ),
)
seeds = st.integers(0, 2**32)


@cache
def random_side(make, seed, members):
    return Side.of(make(seed, members + 1), tuple(range(members)))[0]


@cache
def poker_side():
    """A team that is not triangle-free, so relaxations are loose and searches must branch."""
    return Side.of(load("kuhn:ranks=3"), (0, 1))[0]


def assert_exact(choice, side, seed, context):
    rng = np.random.default_rng(seed)
    oracle = choice.build(side, context)
    for unit in (1.0, 1e-7):  # an oracle is asked again, and must not depend on the unit
        objective = unit * rng.normal(size=side.terms) * (rng.random(side.terms) < 0.8)
        objective = np.abs(objective) if choice.needs_nonnegative_payoffs else objective
        best = best_gain(side.flows, side.sequences, objective)
        # Local search may settle for any plan that beats the target, so leave it none.
        target = best + unit * 1e-9 if choice.oracle == "layered" else -np.inf
        pricing = oracle.price(objective, target)
        assert best - unit * 1e-9 <= pricing.bound <= best + unit * 1e-6
        assert objective @ side.reach(pricing.columns[0]) == pytest.approx(best, abs=unit * 1e-7)
        for plan in pricing.columns:
            for flow, own in zip(side.flows, plan, strict=True):
                assert own == pytest.approx(flow.realize(own))


@pytest.mark.bulk
@choices
@pytest.mark.parametrize("make", [random_tree, signalling_game])
@examples(7)
@given(game=st.integers(0, 30), members=st.integers(1, 4), seed=seeds)
def test_with_hidden_moves_and_any_team_size(choice, make, game, members, seed):
    assert_exact(choice, random_side(make, game, members), seed, Context())


@pytest.mark.bulk(4)
@choices
@examples(2)
@given(seed=seeds)
def test_in_poker(choice, seed):
    assert_exact(choice, poker_side(), seed, Context())


@pytest.mark.parametrize("oracle", ["pure", "2random"])
@examples(3)
@given(seed=seeds, workers=st.integers(2, 8))
def test_a_search_split_among_workers(oracle, seed, workers):
    with patch("algorithms.baselines.oracles.MipOracle", partial(MipOracle, split_columns=0)):
        assert_exact(OracleChoice(oracle), poker_side(), seed, Context(pool=CopyingPool(workers)))
