"""Sides that chance draws, and the warning when the payoffs show other sides."""

import runpy
from dataclasses import dataclass

import pytest

from algorithms import solve
from algorithms.model.problem import Problem
from games import InputError, load
from tests.harness.running import REPO

EXAMPLES = REPO / "docs" / "examples"
Vote = runpy.run_path(str(EXAMPLES / "vote.py"))["Vote"]

PARTNERS = """NFG 1 R "" { "North" "East" "South" "West" } { 2 2 2 1 }
1 -1 1 -1  0 0 0 0  0 0 0 0  0 0 0 0  0 0 0 0  0 0 0 0  0 0 0 0  3 -3 3 -3"""
OPPONENT_FIRST = """NFG 1 R "" { "Attacker" "Guard1" "Guard2" } { 2 2 2 }
-1 1 1  0 0 0  0 0 0  0 0 0  0 0 0  0 0 0  0 0 0  -2 2 2"""


def vote(**methods):
    return type("Changed", (Vote,), methods)(("guard", "guard"))


@dataclass(frozen=True)
class Accomplices:
    """Seats 1 and 2 are bad. They win if 2 repeats the coin that only 1 saw."""

    moves: tuple = ()

    def bad_seats(self):
        return {1, 2}

    def seat(self):
        return ("chance", 1, 2, None)[len(self.moves)]

    def actions(self):
        return ({"heads": 0.5, "tails": 0.5}, ["wait"], ["heads", "tails"])[len(self.moves)]

    def after(self, action):
        return Accomplices((*self.moves, action))

    def infoset(self):
        return self.moves[0] if self.seat() == 1 else "blind"

    def payoffs(self):
        return (1, 1, 0) if self.moves[0] == self.moves[2] else (0, 0, 1)


@pytest.mark.parametrize("concept", ["tmecor", "tme"])
@pytest.mark.parametrize(("talk", "value"), [("false", 2 / 3), ("true", 1)])
def test_the_small_hidden_role_games(talk, value, concept, caplog):
    solution = solve(f"{EXAMPLES}/vote.py:game:talk={talk}", concept=concept)
    assert (solution.status, solution.opponent) == ("optimal", (4,))
    assert solution.lower == pytest.approx(value, abs=1e-6)
    assert not caplog.records


def test_the_bad_side_pools_what_its_seats_know():
    game = load(Accomplices())
    assert "bad 1,2; seat 1 at heads chose wait; seat 2 at blind" in game.players[3].infoset_labels
    assert solve(game).upper == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"bad_seats": lambda s: None, "payoffs": lambda s: (0, 0, 0)}, "must list seats"),
        ({"bad_seats": lambda s: [0]}, r"from 1 to 3.*not \[0\]"),
        ({"bad_seats": lambda s: [1, 2, 3]}, "leave one good"),
        ({"payoffs": lambda s: (1, 2, 3)}, "same payoff"),
        ({"payoffs": lambda s: [s.moves[0]] * 3}, "not zero-sum between the good and the bad"),
    ],
)
def test_bad_roles_are_refused(methods, message):
    with pytest.raises(InputError, match=message):
        load(vote(**methods))


@pytest.mark.parametrize(("bits", "value"), [(0, -1 / 24), (1, -1 / 96)])
def test_a_private_bit(bits, value):
    solution = solve(f"{EXAMPLES}/private_bit.py:game:bits={bits}")
    assert (solution.lower, solution.upper) == pytest.approx((value, value), abs=1e-6)


def test_wrong_sides_get_one_warning(tmp_path, caplog):
    (path := tmp_path / "partners.nfg").write_text(PARTNERS)
    game = load(path)
    assert solve(game, opponent="2,4").lower == pytest.approx(1.5, abs=1e-6)
    Problem.of(game, "1,3")
    assert not caplog.records
    assert solve(game).lower == pytest.approx(3, abs=1e-6)
    Problem.of(game)
    assert caplog.text.count("--opponent 2,4?") == 1


def test_a_refusal_names_the_sides_that_fit(tmp_path):
    (path := tmp_path / "first.nfg").write_text(OPPONENT_FIRST)
    with pytest.raises(InputError, match=r"not zero-sum(.|\n)*--opponent 1\?"):
        solve(path)
    assert solve(path, opponent=1).lower == pytest.approx(4 / 3, abs=1e-6)


def test_sides_that_change_with_the_deal_point_to_hidden_roles(caplog):
    def by_role(state, stakes):
        won = state.cards[state.moves[0] - 1] != "spy"
        return [stakes[card == "spy"] * (1 if won else -1) for card in state.cards]

    Problem.of(load(vote(bad_seats=None, payoffs=lambda state: by_role(state, (1, -2)))))
    assert "bad_seats()" in caplog.text
    with pytest.raises(InputError, match=r"not zero-sum(.|\n)*hidden roles"):
        Problem.of(load(vote(bad_seats=None, payoffs=lambda state: by_role(state, (1, -1)))))


@pytest.mark.parametrize(
    "game", ["kuhn", "kuhn:bets=0", "leduc:ranks=2", "liars-dice:faces=2", "goofspiel:ranks=2"]
)
def test_individual_payoffs_get_no_warning(game, caplog):
    built = load(game)
    for opponent in (1, 2, 3):
        Problem.of(built, opponent)
    assert not caplog.records
