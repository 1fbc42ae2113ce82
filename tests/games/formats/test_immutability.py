"""Games whose states change are refused, and games that only look as if they might are not."""

import copy
import itertools
import random
import threading
from functools import cached_property

import numpy as np
import pytest

from algorithms import solve
from games import InputError, from_states


class Coins:
    """Two members win 1 each if their coins match the opponent's, which is worth 1."""

    def __init__(self):
        self.moves = []

    def seat(self):
        return len(self.moves) + 1 if len(self.moves) < 3 else None

    def actions(self):
        return ["heads", "tails"]

    def after(self, action):
        following = copy.deepcopy(self)
        following.moves.append(action)
        return following

    def infoset(self):
        return "coin"

    def payoffs(self):
        won = len(set(map(str, self.moves))) == 1
        return won, won, -2 * won


class Rebinding(Coins):
    """A shallow copy is enough when nothing that is shared changes."""

    def after(self, action):
        following = copy.copy(self)
        following.moves = [*self.moves, action]
        return following


class InPlace(Coins):
    def after(self, action):
        self.moves.append(action)
        return self


class InPlaceThenCopied(Coins):
    def after(self, action):
        self.moves.append(action)
        return copy.deepcopy(self)


class Shallow(Coins):
    def after(self, action):
        following = copy.copy(self)
        following.moves.append(action)
        return following


class SharedPot(Rebinding):
    """Only the payoffs show it."""

    def __init__(self):
        self.moves, self.pot = [], [0]

    def after(self, action):
        self.pot[0] += action == "heads"
        return super().after(action)

    def payoffs(self):
        return self.pot[0], 0, -self.pot[0]


def shared_flag(trigger):
    """Once any play has set the flag, every later one agrees with itself."""

    class SharedFlag(SharedPot):
        def after(self, action):
            self.pot[0] |= action == trigger
            return Rebinding.after(self, action)

    return SharedFlag


class InTheClass(Coins):
    def __init__(self):
        type(self).pot = [0]

    moves = ()

    def after(self, action):
        self.pot[0] += 1
        following = copy.copy(self)
        following.moves = (*self.moves, action)
        return following

    payoffs = SharedPot.payoffs


class Rare(Rebinding):
    """One move in a thousand changes the state."""

    def actions(self):
        return range(10)

    def infoset(self):
        return str(self.moves)

    def after(self, action):
        following = super().after(action)
        if following.moves == [7, 3, 5]:
            self.moves.append(action)
        return following


class Dealing(Coins):
    def __init__(self):
        self.moves, self.draw = [], random.Random(0).random

    def after(self, action):
        return super().after(action if self.moves else self.draw() < 0.5)

    def infoset(self):
        return str(self.moves[:1])


@pytest.mark.parametrize(
    "game",
    [
        InPlace,
        InPlaceThenCopied,
        Shallow,
        SharedPot,
        shared_flag("heads"),
        shared_flag("tails"),
        InTheClass,
        Rare,
        Dealing,
    ],
)
def test_an_after_that_is_not_a_pure_function_is_named(game):
    with pytest.raises(InputError, match=r"after\(\) (changed|changes|returned)"):
        from_states(game())


def counting():
    return itertools.count().__next__


@pytest.mark.parametrize(
    ("method", "make"),
    [
        ("seat", lambda count: lambda s: 1 + count() % 2),
        ("actions", lambda count: lambda s: [count()]),
        ("infoset", lambda count: lambda s: count()),
        ("infoset", lambda count: lambda s: object()),
        ("infoset", lambda count: lambda s: float("nan")),
        ("payoffs", lambda count: lambda s: [count(), 0, 0]),
    ],
)
def test_a_method_that_answers_differently_each_time_is_named(method, make):
    with pytest.raises(InputError, match=rf": {method}\(\) answers differently"):
        from_states(type("Fickle", (Coins,), {method: make(counting())})())


def test_an_infoset_that_is_a_plain_object_is_not_taken_for_full_knowledge():
    class Remembering(Coins):
        def __init__(self):
            self.moves, self.memory = [], Coins()

        def infoset(self):
            return self.memory

    with pytest.raises(InputError, match=r"Build infoset\(\) from strings"):
        from_states(Remembering())


class Caching(Rebinding):
    def __init__(self):
        self.moves, self.calls = [], []

    def after(self, action):
        self.calls.append(action)
        return super().after(action)

    @cached_property
    def sides(self):
        return ["heads", "tails"]

    def actions(self):
        yield from self.sides


class Shuffling(Coins):
    rng = random.Random(0)

    def actions(self):
        return self.rng.sample(["heads", "tails"], 2)


class Uncopyable(Rebinding):
    def __init__(self):
        self.moves, self.lock = [], threading.Lock()


NOBODY = object()


class Sentinel(Rebinding):
    """A deep copy of it is another game."""

    def __init__(self):
        self.moves, self.cheat = [], NOBODY

    def payoffs(self):
        return np.array(super().payoffs()) * (self.cheat is NOBODY)


class Side:
    def __init__(self, name):
        self.name = name

    def __repr__(self):
        return self.name


class NewActions(Coins):
    def actions(self):
        return [Side("heads"), Side("tails")]


@pytest.mark.parametrize(
    "game", [Coins, Rebinding, Caching, Shuffling, Uncopyable, Sentinel, NewActions]
)
def test_sound_games_pass(game):
    assert solve(from_states(game())).lower == pytest.approx(1, abs=1e-6)


def test_with_perfect_information_a_state_may_be_its_own_infoset():
    game = from_states(type("Open", (Coins,), {"infoset": lambda s: s})())
    assert [player.flow.decisions for player in game.players] == [1, 2, 4]
