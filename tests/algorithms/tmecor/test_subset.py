"""The subset program's narrowing, splitting and policies, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.numerics.graph import realize
from algorithms.numerics.sparse import combine_rows
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.exact.subset import slices
from algorithms.oracles.exact.subset.convolution import convolve
from algorithms.oracles.exact.subset.oracle import SubsetOracle
from algorithms.oracles.exact.subset.pruning import settle
from algorithms.oracles.exact.subset.slices import Cut, SlicedFill, slicing
from algorithms.runtime import parallel
from algorithms.runtime.context import Context
from games import load
from games.flow import back_up_best
from tests.algorithms.checks import CopyingPool
from tests.bulk import examples
from tests.random_games import joint_reach, random_game

quick = examples(40)


@st.composite
def teams(draw):
    seed = draw(st.integers(0, 10**6))
    game = random_game(seed, draw(st.integers(2, 4)), seen=draw(st.sampled_from([0, 0.5, 1])))
    team, rng = TermGame.of(Problem.of(game)).team, np.random.default_rng(seed)
    return team, rng.normal(size=team.terms), rng


def no_check():
    pass


@pytest.mark.parametrize("noise", [0.0, 0.1, 10.0])
@pytest.mark.parametrize("bits", [0, 2, 3, 5, 7, 9])
def test_convolution(bits, noise):
    rng, subsets = np.random.default_rng(bits), np.arange(1 << bits)
    work = noise * rng.normal(size=(3, 1 << bits, 8))
    for side in work[1:]:  # additive but for the noise, and closed to one type
        side += ((subsets[:, None] >> np.arange(bits) & 1) @ rng.normal(size=bits))[:, None]
        side[subsets >> rng.integers(bits + 1) & 1 > 0] = -np.inf
    expected = work[0].copy()
    for whole in subsets:
        parts = subsets[subsets & whole == subsets]
        best = (work[1, parts] + work[2, whole ^ parts]).max(axis=0)
        expected[whole] = np.maximum(expected[whole], best)
    vectors = work[0].size, 2 * work[0].size, bits
    in_left, in_right = settle(work.ravel(), *vectors)
    convolve(work.ravel(), 0, *vectors, in_left, in_right)
    assert work[0] == pytest.approx(expected, abs=1e-12)
    if bits > 5 and not noise:
        assert in_left & in_right == 0


@quick
@given(teams())
def test_narrowed_program_is_exact_over_the_allowed_actions(case):
    team, objective, rng = case
    program = SubsetOracle(team, Context()).program
    allowed = [flow.best_response(rng.random(flow.edges))[1] > 0 for flow in team.flows]
    allowed = [mask | (rng.random(len(mask)) < 0.5) for mask in allowed]
    for flow, mask in zip(team.flows, allowed, strict=True):
        mask[flow.first_edge[:-1][np.add.reduceat(mask, flow.first_edge[:-1]) == 0]] = True
    barred = np.array(
        [
            np.eye(team.members, dtype=int)[member] * sequence
            for member, mask in enumerate(allowed)
            for sequence in np.flatnonzero(~mask)
        ],
        dtype=int,
    ).reshape(-1, team.members)
    reach = joint_reach(team.flows, np.hstack((team.sequences, barred.T)))
    best = (reach[~reach[:, team.terms :].any(axis=1), : team.terms] @ objective).max()

    value, plan = program.best(program.layout(np.concatenate(allowed)), objective, no_check)
    assert value == pytest.approx(best)
    assert team.reach(plan) @ objective == pytest.approx(best)


@quick
@given(teams())
def test_policy_is_best_at_every_belief(case):
    team, objective, _ = case
    oracle, dag = SubsetOracle(team, Context()), BeliefDag(team, Context())
    dag.add_all()
    view = dag.view()
    values = view.terms() @ objective
    back_up_best(view.flow, values)
    assert values[0] == pytest.approx((joint_reach(team.flows, team.sequences) @ objective).max())

    moves = oracle.program.fill(oracle.whole, objective, no_check).policy(dag.beliefs, view.beliefs)
    chosen = np.argsort(view.edges)[dag._add(view.beliefs, moves)] + 1
    assert values[chosen] == pytest.approx(np.maximum.reduceat(values, view.flow.first_edge[:-1]))


@quick
@given(teams())
def test_folding_and_lottery_keep_the_play(case):
    team, _, rng = case
    dag = BeliefDag(team, Context())
    dag.add_plans([[flow.sample(np.ones(flow.edges), rng) for flow in team.flows] for _ in "abcd"])
    graph = dag.graph()
    folded, weights = graph.folded(np.ones(graph.edges, bool)), rng.random(graph.edges)
    plan, _, reach = realize(graph, weights, 0.0)
    assert folded.flow.realize(weights[folded.edges]) == pytest.approx(plan[folded.edges])
    assert combine_rows(folded.terms, plan[folded.edges]) == pytest.approx(reach)
    shares, plans = dag.lottery(graph, plan)
    assert shares @ [team.reach(joint) for joint in plans] == pytest.approx(reach)


def pricing_case(game):
    """A team, a random objective, and its best value from the unsplit program."""
    team = TermGame.of(Problem.of(load(game))).team
    objective = np.random.default_rng(0).normal(size=team.terms)
    return team, objective, SubsetOracle(team, Context()).price(objective, 0).bound


def frugal(team, **limits):
    """The team's program, with no memory to spare for keeping its tables."""
    return replace(SubsetOracle(team, Context()).program, ample_bytes=0, **limits)


def test_filling_can_stop_and_go_on_within_a_state():
    team, objective, expected = pricing_case("kuhn:ranks=9,bets=2")
    program, checks = frugal(team), []
    tables, states = program.blank(program.whole, objective), len(program.whole.start)
    tables.fill(program.branches.post_order, lambda: checks.append(1), work=1e-6)
    assert len(checks) > states
    assert tables.value == pytest.approx(expected)


def test_reused_tables_and_pieces_agree_with_the_whole():
    team, objective, expected = pricing_case("kuhn:ranks=9,bets=2")
    pool = CopyingPool(3)
    for context in (Context(), Context(pool=pool)):
        oracle = SubsetOracle(team, context, frugal(team), overhead=0, nearly_free=0)
        pricing = oracle.price(objective, 0)
        assert not oracle.whole.kept.all()
        assert pricing.bound == pytest.approx(expected)
        assert team.reach(pricing.columns[0]) @ objective == pytest.approx(expected)
    assert pool.tasks >= 3


@pytest.mark.bulk(1)
@pytest.mark.parametrize("game", ["leduc:ranks=3", "leduc:ranks=4,suits=2", "leduc:ranks=3,bets=2"])
def test_siblings_that_share_a_table_agree_with_the_whole(game):
    team, objective, expected = pricing_case(game)
    pool = CopyingPool(3)
    program = frugal(team, small_table=1.0)
    alone, shared = (
        SubsetOracle(team, context, program, overhead=0, nearly_free=0)
        for context in (Context(), Context(pool=pool))
    )
    assert np.bincount(alone.whole.owner).max() >= 3
    assert shared.steps < 0.7 * alone.steps
    for oracle in (alone, shared):
        pricing = oracle.price(objective, 0)
        assert pricing.bound == pytest.approx(expected)
        assert team.reach(pricing.columns[0]) @ objective == pytest.approx(expected)
    assert pool.tasks >= 2


def test_a_program_too_large_for_the_memory_is_split(monkeypatch):
    team, objective, expected = pricing_case("kuhn:ranks=9")
    whole = SubsetOracle(team, Context())
    monkeypatch.setattr(Context, "bytes_left", whole.whole.bytes / 3)
    split = SubsetOracle(team, Context())
    assert whole.steps < split.steps < np.inf
    assert split.price(objective, 0).bound == pytest.approx(expected)


@pytest.mark.parametrize(("game", "shrinks"), [("kuhn:ranks=15", True), ("kuhn:ranks=12", False)])
def test_a_large_program_is_split_as_far_as_that_is_nearly_free(game, shrinks):
    oracle = SubsetOracle(TermGame.of(Problem.of(load(game))).team, Context())
    (pieces,) = oracle.shares
    assert (len(pieces) > 1) == shrinks
    assert max(piece.bytes for piece in pieces) < 4e8
    assert oracle.steps < 1.1 * oracle.whole.steps.sum()


def test_many_small_pieces_agree_with_the_whole():
    team, objective, expected = pricing_case("kuhn:ranks=10")
    oracle = SubsetOracle(team, Context(), frugal(team), nearly_free=2)
    pricing = oracle.price(objective, 0)
    assert len(oracle.shares[0]) > 4
    assert pricing.bound == pytest.approx(expected)
    assert team.reach(pricing.columns[0]) @ objective == pytest.approx(expected)


@pytest.mark.parametrize("game", ["kuhn:ranks=9,bets=2", "leduc:ranks=4,suits=2"])
def test_threads_fill_the_very_same_tables(game, monkeypatch):
    monkeypatch.setattr(parallel, "LEAST_PART", 1e-9)
    team, objective, _ = pricing_case(game)
    for program in (SubsetOracle(team, Context()).program, frugal(team, small_table=16.0)):
        alone = program.fill(program.whole, objective, no_check)
        with parallel.Threads(3).in_use():
            shared = program.fill(program.whole, objective, no_check)
        for state in np.flatnonzero(program.whole.kept):
            assert np.array_equal(alone.table(state), shared.table(state))


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    ("game", "share"),
    [
        ("kuhn:players=4,ranks=6", 8),
        pytest.param("kuhn:players=5,ranks=6", 12, marks=pytest.mark.slow),
    ],
)
def test_slices_agree_with_the_whole(game, share, workers):
    team, objective, expected = pricing_case(game)
    program, pool = frugal(team, small_table=1.0), CopyingPool(workers)
    room = program.whole.bytes / share
    assert any(cut.types for cut in slicing(program, program.whole, room).cuts)
    fill = SlicedFill(program, Context(pool=pool), room).fill
    assert fill(program.whole, objective, no_check).values.nbytes <= 1.01 * room
    value, plan = program.best(program.whole, objective, no_check, fill=fill)
    assert value == pytest.approx(expected)
    assert team.reach(plan) @ objective == pytest.approx(expected)
    assert (pool.items > 0) == (workers > 1)


def random_cuts(program, state, rng):
    """Cuts below `state`, in post-order, each of which fixes up to two types."""
    cuts = []
    for child in range(*program.states.first_child[state : state + 2]):
        inner = random_cuts(program, child, rng)
        if program.whole.entries[child] > 1 and rng.random() < 0.4:
            types = rng.permutation(range(*program.states.first_type[child : child + 2]))[:2]
            inner = [Cut(child, tuple(types.tolist()), tuple(inner))]
        cuts += inner
    return cuts


def check_any_slices(team, objective, rng, expected):
    program = frugal(team, small_table=1.0)
    chosen = slices.Slicing(tuple(random_cuts(program, 0, rng)), 0.0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slices, "slicing", lambda *_: chosen)
        for pool in (None, CopyingPool(2)):
            fill = SlicedFill(program, Context(pool=pool), 0.0).fill
            assert fill(program.whole, objective, no_check).value == pytest.approx(expected)


@quick
@given(teams())
def test_any_slices_give_the_best_value(case):
    team, objective, _ = case
    check_any_slices(*case, (joint_reach(team.flows, team.sequences) @ objective).max())


def test_siblings_that_share_a_table_can_be_sliced():
    team, objective, expected = pricing_case("leduc:ranks=3")
    check_any_slices(team, objective, np.random.default_rng(0), expected)
