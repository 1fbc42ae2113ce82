"""The walk gives one game with any number of workers, and refuses a large one at once."""

import multiprocessing
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from games import InputError, load
from games.usercode import parallel


@dataclass(frozen=True)
class Uneven:
    """Chance and two seats move in turn, and some plays end early."""

    moves: tuple = ()
    seen: dict = field(default_factory=dict)

    def seat(self):
        if len(self.moves) == 8 or self.moves[-2:] == (2, 0):
            return None
        return ("chance", 1, 2)[len(self.moves) % 3]

    def actions(self):
        return {0: 0.25, 1: 0.25, 2: 0.5} if self.seat() == "chance" else [0, 1, 2]

    def after(self, action):
        return replace(self, moves=(*self.moves, action))

    def infoset(self):
        return self.moves[self.seat() :: 3]

    def payoffs(self):
        return (gain := sum(self.moves) % 5), -gain


NUMBERS = {}


class Numbering(Uneven):
    def infoset(self):
        return NUMBERS.setdefault((self.seat(), self.moves), len(NUMBERS))


class Reordering(Uneven):
    def actions(self):
        usual = super().actions()
        return usual[::-1] if self.seat() != "chance" and self.moves[-1] == 1 else usual


class ByIdentity(Uneven):
    def infoset(self):
        return self.seen.setdefault(super().infoset(), type("Key", (), {"__str__": lambda _: ""})())


class Faulty(Uneven):
    def payoffs(self):
        return [float("nan"), 0] if self.moves == (1,) * 8 else super().payoffs()


@pytest.fixture(autouse=True)
def shared_even_if_small(monkeypatch, caplog):
    monkeypatch.setattr(parallel, "_LEAST_LEAVES", 0)
    monkeypatch.setattr(parallel, "_SUBTREES", 20)
    monkeypatch.setattr(multiprocessing, "cpu_count", lambda: 3)
    caplog.set_level("INFO", "games")


def assert_same(one, other):
    assert one.fingerprint == other.fingerprint
    assert all(map(np.array_equal, one.tree, other.tree))


@pytest.mark.parametrize("workers", [2, 3])
def test_workers_share_the_walk(workers, caplog):
    assert_same(load(Uneven(), workers=workers), load(Uneven()))
    assert "in one process" not in caplog.text


def test_the_digest_is_that_of_earlier_releases():
    assert load(Uneven()).fingerprint.startswith("bf49cb73da355b2f")


@pytest.mark.parametrize("game", [Numbering, Reordering, ByIdentity])
def test_a_walk_that_depends_on_its_process_is_made_alone(game, caplog):
    shared = load(game(), workers=2)
    NUMBERS.clear()
    assert_same(shared, load(game()))
    assert "in one process" in caplog.text


@pytest.mark.parametrize(
    "name",
    [
        "kuhn_poker(players=3)",
        "add_noise(epsilon=1.0,seed=1,game=kuhn_poker(players=2))",
        "goofspiel(num_cards=3,imp_info=True)",
    ],
)
def test_openspiel_gives_the_same_game(name):
    pytest.importorskip("pyspiel")
    assert_same(load(f"openspiel:{name}", workers=2), load(f"openspiel:{name}"))


def test_a_workers_fault_is_named_as_usual():
    with pytest.raises(InputError, match=r"after 1, 1, 1, 1, 1, 1, 1, 1: payoffs\(\) must list"):
        load(Faulty(), workers=2)
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("workers", [1, 2])
def test_the_limit_is_exact(workers):
    leaves = load(Uneven()).leaves
    assert load(Uneven(), max_leaves=leaves, workers=workers).leaves == leaves
    with pytest.raises(InputError, match=f"too large .* limit of {leaves - 1:,} leaves"):
        load(Uneven(), max_leaves=leaves - 1, workers=workers)


@pytest.mark.parametrize("limit", [5_000_000, 8_000_000])
def test_a_game_over_the_limit_is_refused_with_its_size_before_it_is_walked(limit):
    class Wide(Uneven):
        def seat(self):
            return len(self.moves) + 1 if len(self.moves) < 7 else None

        def actions(self):
            return range(10)

        def payoffs(self):
            self.seen[self.moves] = None
            assert len(self.seen) < 100
            return [0] * 7

    with pytest.raises(InputError, match=r"about 10,000,000 leaves.*payoff array.*oracles"):
        load(Wide(), max_leaves=limit)
