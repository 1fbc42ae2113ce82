from dataclasses import dataclass

import pytest

from algorithms import solve
from games import InputError, from_states
from games.usercode import walk


@dataclass
class Pennies:
    """Matching pennies, in which a match on heads pays 3 half of the time and 1 otherwise."""

    moves: tuple = ()

    def seat(self):
        return (1, 2, "chance", None)[len(self.moves)]

    def actions(self):
        return {1: 0.5, 3: 0.5} if self.seat() == "chance" else ["heads", "tails"]

    def after(self, action):
        return type(self)((*self.moves, action))

    def infoset(self):
        return "start"

    def payoffs(self):
        first, second, stake = self.moves
        won = -1 if first != second else stake if first == "heads" else 1
        return won, -won


def variant(**methods):
    return type("Variant", (Pennies,), methods)()


def test_value_is_that_of_the_matrix():
    assert solve(from_states(Pennies())).lower == pytest.approx(1 / 5)  # of [[2, -1], [-1, 1]]


def test_actions_are_matched_whatever_their_order():
    def actions(state):
        return ["tails", "heads"] if state.moves == ("tails",) else Pennies.actions(state)

    assert from_states(variant(actions=actions)).fingerprint == from_states(Pennies()).fingerprint


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"infoset": None}, "no method infoset"),
        ({"seat": lambda s: 0}, r"at the start: seat\(\) must be 1 to"),
        ({"seat": lambda s: (1, 3, "chance", None)[len(s.moves)]}, "a later seat moves"),
        ({"seat": lambda s: "Chance"}, r"seat\(\) must be 1 to"),
        ({"actions": lambda s: 2}, r"actions\(\) must list the moves, not 2"),
        ({"after": lambda s, a: None}, r"after\(\) must return the next state, not None"),
        ({"after": lambda s, a: (a,)}, r"after\(\) must .* not tuple, which has no method seat"),
        ({"payoffs": lambda s: "12"}, r"payoffs\(\) must list"),
        ({"payoffs": lambda s: {1, -1}}, r"payoffs\(\) must list"),
        ({"actions": lambda s: []}, "gives none"),
        ({"actions": lambda s: [1, 3]}, "must be a dict"),
        ({"actions": lambda s: {1: 0.5, 3: 0.4}}, "add up to 1"),
        ({"actions": lambda s: {1: 0.5, sum(s.moves) + 2: 0.5}}, "elsewhere in it"),
        ({"infoset": lambda s: []}, "must be hashable"),
        ({"payoffs": lambda s: 1}, r"after heads, heads, 1: payoffs\(\) must list"),
        ({"payoffs": lambda s: [float("nan"), 0]}, "finite"),
        ({"payoffs": lambda s: [0] * (1 + s.moves[2])}, "for every seat"),
        ({"seat": lambda s: (1, 1, "chance", None)[len(s.moves)]}, "imperfect recall"),
        ({"seat": lambda s: 1}, "too large to enumerate"),
        ({"seat": lambda s: 1, "actions": lambda s: "a", "after": lambda s, a: s}, "too deep"),
        (
            {"seat": lambda s: 1, "actions": lambda s: "a", "after": lambda s, a: type(s)()},
            r"too deep.*seat\(\)",
        ),
    ],
)
def test_mistakes_are_named(methods, message):
    with pytest.raises(InputError, match=message):
        from_states(variant(**methods))


def test_an_infoset_without_a_return_is_pointed_out(caplog):
    from_states(variant(infoset=lambda s: None))
    assert "infoset() returned None" in caplog.text


def test_a_slow_walk_shows_its_progress(caplog, monkeypatch):
    monkeypatch.setattr(walk, "_FIRST_LOG_SECONDS", 0)
    with caplog.at_level("INFO", "games"):
        from_states(Pennies(), "pennies")
    assert "building pennies: 4 leaves of about 8" in caplog.messages


def test_size_limit_is_exact():
    assert from_states(Pennies(), max_leaves=8).leaves == 8
    with pytest.raises(InputError, match="limit of 7 leaves"):
        from_states(Pennies(), max_leaves=7)
