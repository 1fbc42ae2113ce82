"""`network`: its searches against enumeration, and its values against `pursuit` and the table."""

import itertools

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import teamgames
from games import InputError, Query, load
from games.builtin.network import police

LARGEST = (
    "network:side=15,steps=14,starts=r0c7-r7c0-r14c7-r7c14,"
    "exits=r0c0-r0c4-r0c10-r0c14-r4c0-r10c0-r14c0-r14c4-r14c10-r14c14"
)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("game", "value"),
    [
        ("network:side=5,steps=4,starts=r1c1-r3c3", -0.5),
        ("network", -0.8),
        ("network:steps=5", -0.8),
        ("network:starts=r1c1-r5c5-r1c5", -2 / 3),
        slow("network:steps=6", -0.8),
        slow(LARGEST, -0.5),
    ],
)
def test_known_values(game, value):
    solution = teamgames.solve(game)
    assert (solution.status, solution.lower_check) == ("optimal", "confirmed")
    assert solution.lower <= value <= solution.upper


@st.composite
def boards(draw):
    side = draw(st.integers(3, 4))
    cells = [f"r{row}c{column}" for row in range(side) for column in range(side)]
    fugitive = draw(st.sampled_from(cells))
    others = st.sampled_from([cell for cell in cells if cell != fugitive])
    starts = draw(st.lists(others, min_size=1, max_size=2))
    exits = draw(st.lists(others, min_size=2, max_size=6))
    steps = draw(st.integers(2, 4 - len(starts)))
    options = f"side={side},steps={steps},starts={'-'.join(starts)},fugitive={fugitive}"
    return f"{options},exits={'-'.join(exits)}", len(starts)


@settings(max_examples=25, deadline=None, derandomize=True, suppress_health_check=[*HealthCheck])
@given(boards())
def test_it_agrees_with_pursuit_without_sight(board):
    options, officers = board
    ours = teamgames.solve(f"network:{options}")
    tree = teamgames.solve(f"pursuit:{options},police={officers},sight=0")
    assert ours.status == tree.status == "optimal"
    assert ours.lower == pytest.approx(tree.lower, abs=2e-6)


def random_query(rules, seats, rng, count):
    """A mixture of random plans of these seats. The fugitive's are routes that reach an exit."""
    lists = [list(rules.all_plans(seat)) for seat in seats]
    if seats == [len(rules.starts)]:
        lists = [[route for route in lists[0] if route[-1] in rules.exits]]
    joint = [tuple(own[rng.integers(len(own))] for own in lists) for _ in range(count)]
    plans = joint if len(seats) > 1 else [plan for (plan,) in joint]
    return Query(plans, rng.dirichlet(np.ones(count)))


def caught(paths, routes):
    return np.array([[any(map(str.__eq__, p, r)) for r in routes] for p in paths])


SMALL = (
    "network:side=4,steps=4,starts=r0c1-r3c3,fugitive=r1c1,exits=r0c3-r3c0-r2c3-r3c2,"
    "values=1-2-3-1.5,oneway=r1c1-r1c2+r2c2-r2c1"
)


@pytest.mark.parametrize("limits", [{}, {"_FEW": 2}, {"_UNIONS": 1}], ids=["few", "prices", "mip"])
def test_the_polices_search_is_exact_by_each_route(limits, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(police, name, value)
    # With no local search to speak of, the proof has to find the best patrol itself.
    monkeypatch.setattr(police.Police, "_climb", lambda self, patrol, *_: self._note(patrol))
    rules = load(SMALL).oracles
    for seed in range(4):
        query = random_query(rules, [3], np.random.default_rng(seed), 90)
        stakes = query.probabilities * [rules.exits[route[-1]] for route in query.plans]
        first, second = (~caught(list(rules.all_plans(seat)), query.plans) for seat in (1, 2))
        best = -((first * stakes) @ second.T).min()
        plans, bound = rules.team_replies(query)
        assert best <= bound <= best + 1e-7
        assert rules.payoffs(plans[:1], query.plans) @ query.probabilities == pytest.approx(best)
        for target in (best - 0.01, best + 0.01):
            plans, bound = rules.team_replies(query._replace(target=target))
            found = rules.payoffs(plans[:1], query.plans) @ query.probabilities
            assert best <= bound
            assert found > target if target < best else bound <= target + 1e-9
        assert rules.team_replies(query._replace(seconds=0.0))[1] >= best


@pytest.mark.parametrize("seed", range(4))
def test_the_fugitives_search_is_exact(seed, monkeypatch):
    monkeypatch.setattr("games.builtin.network.fugitive._WIDTH", 1)
    rules = load(SMALL.replace("steps=4", "steps=5")).oracles
    query = random_query(rules, [1, 2], np.random.default_rng(seed), 150)
    routes = [route for route in rules.all_plans(3) if route[-1] in rules.exits]
    first, second = (caught(own, routes) for own in zip(*query.plans, strict=True))
    payoffs = -1.0 * ~(first | second) * [rules.exits[route[-1]] for route in routes]
    assert (rules.payoffs(query.plans, routes) == payoffs).all()
    best = (query.probabilities @ payoffs).min()
    plans, bound = rules.opponent_replies(query)
    assert bound == pytest.approx(best, abs=1e-12)
    assert query.probabilities @ rules.payoffs(query.plans, plans[:1]) == pytest.approx(best)
    assert rules.opponent_replies(query._replace(exact=False))[1] <= best + 1e-12


def test_the_legal_plans_are_those_listed():
    rules = load("network:side=3,steps=2,starts=r0c0,exits=r0c1,oneway=r1c0-r0c0").oracles
    names = rules.streets.places
    paths = [path for size in range(5) for path in itertools.product(names, repeat=size)]
    for seat in (1, 2):
        assert {path for path in paths if rules.is_plan(seat, path)} == set(rules.all_plans(seat))
    assert rules.is_plan(2, ("r1c1", "r0c1"))
    assert not rules.is_plan(2, ("r1c1", "r0c1", "r0c1"))
    assert not rules.is_plan(1, ("r0c0", "r1c0", "r1c0"))


def test_a_fugitive_who_can_reach_no_exit_wins_nothing():
    solution = teamgames.solve("network:steps=2")
    assert (solution.status, solution.lower, solution.upper) == ("optimal", 0, 0)


def test_spellings_share_a_name():
    one = load("Network: exits=R0C1-r0c0, values=2-1.0, starts=r1c1-r5c5")
    assert one.name == "network:side=7,steps=4,exits=r0c0-r0c1,values=1-2"
    assert load(one.name).content == one.content != load(one.name.replace("1-2", "2-1")).content


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("starts=r9c9", "unknown place 'r9c9'"),
        ("fugitive=r0c0", "which is an exit"),
        ("fugitive=r1c1", "an officer's start"),
        ("exits=r0c0-r0c1,values=1", "2 exits, but 1 values"),
        ("exits=r0c0,values=-1", "at least 0"),
        ("oneway=r0c0-r2c2", "not a street"),
        ("graph=map.csv", "also give starts and fugitive and exits"),
        ("side=110,steps=200", "too large"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        load(f"network:{options}")
