"""Avalon against its published values, and each reduction against the game without it."""

from dataclasses import dataclass, replace
from itertools import combinations, permutations

import pytest

from algorithms import load_solution, save_solution, solve, verify
from algorithms.analysis.presentation.explanation import explain
from games import InputError, load
from games.builtin.avalon.missions import Builder, Reductions
from games.loading import prepare

slow = pytest.mark.slow
BAD = ("mordred", "morgana", "minion")


@dataclass(frozen=True)
class Unreduced:
    """The mediator's game as a plain tree, which shares no code with the built-in one."""

    cards: tuple
    sizes: tuple
    deal: tuple = ()
    claims: tuple = ()
    missions: tuple = ()  # each a team, and whether it failed
    sent: tuple = ()
    named: int | None = None

    def seats(self, *roles):
        return tuple(seat for seat, card in enumerate(self.deal) if card in roles)

    def score(self, failed):
        return sum(outcome == failed for _, outcome in self.missions) > len(self.sizes) // 2

    def seat(self):
        if not self.deal:
            return "chance"
        if self.score(True) or self.named is not None:
            return None
        if self.score(False):
            return 2 if "merlin" in self.cards else None
        return 2 if self.sent or len(self.claims) < len(self.deal) else 1

    def truth(self, card):
        seen = {"merlin": ("minion", "morgana"), "percival": ("merlin", "morgana")}
        return card, self.seats(*seen.get(card, ()))

    def actions(self):
        everyone = range(len(self.cards))
        if not self.deal:
            deals = sorted(set(permutations(self.cards)))
            return dict.fromkeys(deals, 1 / len(deals))
        if len(self.claims) < len(self.deal):
            good = sorted({"servant", *self.cards} - {*BAD})
            one, other = (
                [
                    (card, seen)
                    for card in good
                    for seen in combinations(set(everyone) - {liar}, len(self.truth(card)[1]))
                ]
                for liar in self.seats(*BAD)
            )
            return [(first, second) for first in one for second in other]
        if self.score(False):
            return everyone
        if self.sent:
            return [False, True] if set(self.sent) & set(self.seats(*BAD)) else [False]
        return list(combinations(everyone, self.sizes[len(self.missions)]))

    def after(self, action):
        if not self.deal:
            return replace(self, deal=action)
        if not self.claims:
            lies = iter(action)
            claims = (next(lies) if card in BAD else self.truth(card) for card in self.deal)
            return replace(self, claims=tuple(claims))
        if self.score(False):
            return replace(self, named=action)
        if self.sent:
            return replace(self, missions=(*self.missions, (self.sent, action)), sent=())
        return replace(self, sent=action)

    def infoset(self):
        if self.seat() == 1:
            return self.claims, self.missions
        own = [(s, self.deal[s], self.claims[s : s + 1]) for s in self.seats(*BAD)]
        return tuple(own), self.missions, self.sent

    def payoffs(self):
        won = self.score(False) and self.named not in self.seats("merlin")
        return int(won), -int(won)


def value(game):
    solution = solve(game, gap=1e-7)
    assert solution.status == "optimal"
    return pytest.approx(solution.lower, abs=2e-7)


@pytest.mark.parametrize(
    ("options", "published"),
    [
        ("roles=none", 3 / 10),
        ("roles=none,players=6", 1 / 3),
        pytest.param("roles=merlin-mordred-mordred", 5 / 18, marks=slow),
        pytest.param("roles=merlin", 2 / 3, marks=slow),
        pytest.param("roles=merlin-mordred", 731 / 1782, marks=slow),
        pytest.param("roles=merlin-mordred-percival-morgana", 67 / 120, marks=slow),
    ],
)
def test_published_values(options, published):
    game = load(f"avalon:{options}")
    solution = solve(game)
    assert (solution.status, solution.recheck) == ("optimal", "passed")
    assert solution.lower <= published <= solution.upper
    assert game.leaves <= prepare(game.name).leaves


@pytest.mark.parametrize(
    ("cards", "missions"),
    [
        ("servant servant minion minion", "1-2-1"),
        ("merlin servant mordred minion", "2"),
        pytest.param("merlin servant mordred minion", "1-1-2", marks=slow),
        pytest.param("merlin servant mordred mordred", "1-2-2", marks=slow),
        pytest.param("merlin percival mordred morgana", "2", marks=slow),
        pytest.param("merlin servant servant mordred minion", "2", marks=slow),
    ],
)
def test_the_value_is_that_of_the_plain_tree(cards, missions):
    cards = tuple(cards.split())
    roles = "-".join(card for card in cards if card not in ("servant", "minion")) or "none"
    plain = Unreduced(cards, tuple(map(int, missions.split("-"))))
    reduced = f"avalon:players={len(cards)},roles={roles},missions={missions}"
    assert solve(reduced, gap=1e-7).lower == value(plain)


@pytest.mark.parametrize(
    ("players", "roles", "sizes", "reduction"),
    [
        (4, "merlin-mordred-mordred", (1, 2, 1), "symmetry"),
        (4, "merlin-mordred", (1, 2, 1), "forced_failures"),
        (4, "merlin-mordred-percival-morgana", (1, 1, 2), "pointless_lies"),
        pytest.param(4, "merlin-mordred-percival-morgana", (1, 1, 2), "symmetry", marks=slow),
        pytest.param(5, "merlin-mordred-mordred", (2, 3, 2), "symmetry", marks=slow),
        pytest.param(5, "merlin-mordred", (2, 3, 2), "forced_failures", marks=slow),
        pytest.param(4, "merlin-mordred-mordred", (1, 1, 2, 2, 2), "forced_failures", marks=slow),
        pytest.param(5, "merlin-mordred-percival-morgana", (2, 3, 3), "pointless_lies", marks=slow),
    ],
)
def test_each_reduction_keeps_the_value(players, roles, sizes, reduction):
    reduced, larger = (
        Builder(players, roles.split("-"), sizes, Reductions(**{reduction: made})).build("avalon")
        for made in (True, False)
    )
    assert reduced.leaves < larger.leaves
    assert solve(reduced, gap=1e-7).lower == value(larger)


def test_a_solution_is_saved_verified_and_shown_in_the_games_words(tmp_path):
    game = load("avalon:missions=2-3-2")
    for player in game.players:
        assert len(set(player.infoset_labels)) == player.flow.decisions
        assert [len(set(own)) for own in player.action_labels] == player.flow.actions.tolist()
    save_solution(solve(game), game, tmp_path / "s.json")
    solution = load_solution(tmp_path / "s.json", game)
    assert verify(game, solution).valid
    shown = repr(explain(game, solution))
    assert all(words in shown for words in ("1 claims Merlin seeing", "send ", "passed"))


def test_spellings_share_a_name():
    assert prepare("avalon:roles=Mordred-Merlin,players=5").name == "avalon:roles=merlin-mordred"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("roles=mordred", "none, or merlin"),
        ("roles=merlin-oberon", "none, or merlin"),
        ("roles=merlin-mordred-mordred-morgana", "at most 2 bad"),
        ("roles=merlin-percival-percival", "at most one percival"),
        ("missions=2-3", "1, 3 or 5 sizes"),
        ("missions=2-4-2", "the 3 good"),
        ("players=7", "at most 6"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        prepare(f"avalon:{options}")
