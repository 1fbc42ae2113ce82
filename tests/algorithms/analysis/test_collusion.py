"""What teaming up is worth, against known values and games written with their cards shared."""

import itertools

import pytest

from algorithms import Problem, collusion, solve
from algorithms.analysis.collusion.sharing import sharing_game
from games import InputError, from_states, load
from tests.random_games import normal_form_value, random_game


class OpenHands:
    """Three-player Kuhn poker in which one player holds seats 2 and 3, and sees both cards."""

    def __init__(self, cards=None, moves=""):
        self.cards, self.moves = cards, moves

    def seat(self):
        if self.cards is None:
            return "chance"
        if self.moves == "ppp" or len(self.moves.lstrip("p")) == 3:
            return None
        return 1 if len(self.moves) % 3 == 0 else 2

    def actions(self):
        return "pb" if self.cards else dict.fromkeys(itertools.permutations(range(4), 3), 1 / 24)

    def after(self, action):
        return OpenHands(self.cards, self.moves + action) if self.cards else OpenHands(action)

    def infoset(self):
        return self.cards[0] if self.seat() == 1 else self.cards[1:], self.moves

    def payoffs(self):
        betting = [turn % 3 for turn, move in enumerate(self.moves) if move == "b"]
        winner = max(betting or range(3), key=self.cards.__getitem__)
        first = (winner == 0) * (3 + len(betting)) - 1 - (0 in betting)
        return [first, -first]


def test_kuhn_poker():
    found = collusion(load("kuhn"), opponent=1, gap=1e-5, time_limit=None)
    assert found.selfish.value == pytest.approx(0.0266, abs=2e-4)
    assert found.selfish.nash_conv <= 1e-5
    assert found.tme[:2] == pytest.approx([0.0364583] * 2, abs=2e-5)
    assert found.tmecor[:2] == pytest.approx([5 / 132] * 2, abs=2e-5)
    shared = solve(from_states(OpenHands()), opponent=1).lower
    assert found.shared_information[:2] == pytest.approx([shared] * 2, abs=2e-5)


def test_with_no_time_the_bounds_still_hold():
    found = collusion(load("kuhn"), opponent=1, time_limit=1e-9)
    for bounds, value in (found.tme, 0.0364583), (found.tmecor, 5 / 132):
        assert bounds.lower is None or bounds.lower <= value + 1e-7
        assert bounds.upper is None or bounds.upper >= value - 1e-7


@pytest.mark.parametrize("seed", range(6))
def test_sharing_never_hurts_and_adds_nothing_to_what_all_see(seed):
    for seen, players in (0.3, 3), (0.3, 4), (1.0, 3):
        problem = Problem.of(
            random_game(seed, players, 4, seen, max_plans=20), [*range(3, players + 1)]
        )
        shared = solve(sharing_game(problem), opponent=[*range(2, players)]).lower
        assert shared >= normal_form_value(problem) - 2e-6
        assert seen < 1 or shared == pytest.approx(normal_form_value(problem), abs=2e-6)


def test_a_lone_player_is_refused():
    with pytest.raises(InputError, match="nobody to collude with"):
        collusion(load("kuhn:players=2"))
