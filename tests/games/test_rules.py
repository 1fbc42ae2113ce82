"""The array-built games against their rules, written a second time in plain Python."""

from dataclasses import dataclass, replace
from itertools import permutations

import pytest

from algorithms import solve
from games import InputError, from_states, load
from games.loading import prepare
from tests.games.plays import plays

WEST, DUMMY, EAST, DECLARER = range(4)


def in_order(cards):
    return tuple(sorted(cards, key=lambda card: ("SHDC".index(card[0]), card[1])))


@dataclass(frozen=True)
class Tricks:
    deals: tuple
    dealt: tuple = ()
    done: tuple = ()  # whole tricks
    trick: tuple = ()
    leader: int = WEST
    lead: int = 0  # the defenders' tricks less the declarer's

    @property
    def turn(self):
        return (self.leader + len(self.trick)) % 4

    def seat(self):
        if not self.dealt:
            return "chance"
        return (
            None if len(self.done) == len(self.dealt[0]) else {WEST: 1, EAST: 2}.get(self.turn, 3)
        )

    def actions(self):
        if not self.dealt:
            return dict.fromkeys(self.deals, 1 / len(self.deals))
        held = [card for card in self.dealt[self.turn] if card not in sum(self.done, ())]
        return [card for card in held if self.trick and card[0] == self.trick[0][0]] or held

    def after(self, action):
        if not self.dealt:
            return Tricks((), action)
        trick = (*self.trick, action)
        if len(trick) < 4:
            return replace(self, trick=trick)
        best = max(trick, key=lambda card: (card[0] == "S", card[0] == trick[0][0], card[1]))
        winner = (self.leader + trick.index(best)) % 4
        lead = self.lead + (1 if winner in (WEST, EAST) else -1)
        return replace(self, done=(*self.done, trick), trick=(), leader=winner, lead=lead)

    def infoset(self):
        hand = "-".join(self.dealt[DECLARER if self.turn == DUMMY else self.turn])
        return hand + "".join(" /" + " ".join(trick) for trick in (*self.done, self.trick) if trick)

    def payoffs(self):
        return self.lead / 2, self.lead / 2, -self.lead


@dataclass(frozen=True)
class Pursuit:
    side: int
    steps: int
    exits: tuple
    sight: int
    cells: tuple
    memories: tuple = ()
    chosen: tuple = ()

    def seat(self):
        *police, fugitive = self.cells
        over = self.steps == 0 or fugitive in police or fugitive in self.exits
        return None if over else len(self.chosen) + 1

    def ways(self):
        r, c = self.cells[len(self.chosen)]
        ways = {"stay": (r, c), "up": (r - 1, c), "down": (r + 1, c)}
        ways |= {"left": (r, c - 1), "right": (r, c + 1)}
        return {way: to for way, to in ways.items() if min(to) >= 0 and max(to) < self.side}

    def actions(self):
        return list(self.ways())

    def after(self, action):
        cells = (*self.chosen, self.ways()[action])
        if len(cells) < len(self.cells):
            return replace(self, chosen=cells)
        row, column = cells[-1]
        memories = []
        for seat, (memory, (r, c)) in enumerate(zip(self.known(), cells, strict=True), 1):
            sees = seat < len(cells) and abs(r - row) + abs(c - column) <= self.sight
            memories.append(f"{memory} r{r}c{c}" + f"(saw r{row}c{column})" * sees)
        return replace(self, steps=self.steps - 1, cells=cells, memories=tuple(memories), chosen=())

    def known(self):
        return self.memories or [f"r{r}c{c}" for r, c in self.cells]

    def infoset(self):
        return self.known()[len(self.chosen)]

    def payoffs(self):
        *police, fugitive = self.cells
        escaped = fugitive in self.exits and fugitive not in police
        return [-escaped / len(police)] * len(police) + [escaped]


@dataclass(frozen=True)
class Secret:
    size: int
    moves: tuple = ()

    def seat(self):
        return ("chance", 1, 2, 3, None)[len(self.moves)]

    def actions(self):
        if not self.moves:
            return dict.fromkeys(range(self.size), 1 / self.size)
        return "abcd"[: self.size] if len(self.moves) == 1 else range(self.size)

    def after(self, action):
        return Secret(self.size, (*self.moves, action))

    def infoset(self):
        return f"secret {self.moves[0]}" if len(self.moves) == 1 else f"heard {self.moves[1]}"

    def payoffs(self):
        secret, _, received, overheard = self.moves
        lead = (received == secret) - (overheard == secret)
        return lead / 2, lead / 2, -lead


@pytest.mark.parametrize("dummy", ["S2-H2", "S2-S3", "D3-C2"])
def test_tricks_follows_its_rules(dummy):
    shown = tuple(dummy.split("-"))
    rest = {suit + rank for suit in "SHDC" for rank in "23"} - set(shown)
    deals = {
        (in_order(p[:2]), shown, in_order(p[2:4]), in_order(p[4:])) for p in permutations(rest)
    }
    described = from_states(Tricks(tuple(sorted(deals))))
    assert plays(load(f"tricks:ranks=2,dummy={dummy}")) == plays(described)


def dealt(game):
    """The deals of a game of tricks, from the hands in its labels."""
    hands = {
        tuple(sorted({(player, label.split()[0]) for player, label, _ in moves}))
        for moves, _, _ in plays(game)
    }
    return {tuple(tuple(hand.split("-")) for _, hand in deal) for deal in hands}


def test_sampled_tricks_follows_its_rules():
    game = load("tricks:dummy=S3-H4-C2,deals=8,seed=5")
    deals = [(west, ("S3", "H4", "C2"), east, south) for west, east, south in sorted(dealt(game))]
    assert len(deals) == 8
    assert all(len(set(sum(deal, ()))) == 12 for deal in deals)
    assert plays(game) == plays(from_states(Tricks(tuple(deals))))


def test_sample_depends_on_its_seed_alone():
    few, more, other = (dealt(load(f"tricks:deals={n}")) for n in (2, 4, "2,seed=1"))
    assert few < more
    assert few != other
    assert load("tricks:ranks=2,deals=90").fingerprint == load("tricks:ranks=2").fingerprint


@pytest.mark.parametrize(
    ("options", "root"),
    [
        (
            "side=3,steps=2",
            Pursuit(3, 2, ((0, 0), (0, 2), (2, 0), (2, 2)), 1, ((0, 2), (2, 1), (1, 1))),
        ),
        (
            "steps=3,police=1,starts=r3c3,fugitive=r0c1,exits=r2c2-r1c0,sight=3",
            Pursuit(4, 3, ((2, 2), (1, 0)), 3, ((3, 3), (0, 1))),
        ),
        (
            "steps=1,police=3,exits=r2c1,sight=0",
            Pursuit(4, 1, ((2, 1),), 0, ((0, 2), (3, 1), (2, 3), (1, 1))),
        ),
    ],
)
def test_pursuit_follows_its_rules(options, root):
    game = load(f"pursuit:{options}")
    assert plays(game) == plays(from_states(root))
    assert game.leaves == prepare(f"pursuit:{options}").leaves


@pytest.mark.parametrize("size", [2, 4])
def test_secret_follows_its_rules(size):
    assert plays(load(f"secret:size={size}")) == plays(from_states(Secret(size)))


@pytest.mark.parametrize(
    ("spec", "leaves"),
    [
        ("tricks:ranks=2,dummy=S2-H2", 816),
        ("tricks", 446_400),
        ("pursuit:side=3", 70_922),
        ("pursuit", 282_820),
    ],
)
def test_leaves_are_counted_exactly_before_building(spec, leaves):
    assert prepare(spec, max_leaves=leaves).leaves == leaves
    with pytest.raises(InputError, match="too large"):
        prepare(spec, max_leaves=leaves - 1)


@pytest.mark.parametrize(
    ("spec", "value"),
    [
        ("tricks:ranks=2", 0.3777778),
        ("secret", 2 / 3),
        pytest.param("tricks", 0.6679564, marks=pytest.mark.slow),
        pytest.param("pursuit:side=3", -0.5, marks=pytest.mark.slow),
        pytest.param("pursuit", -0.5, marks=pytest.mark.slow),
    ],
)
def test_values(spec, value):
    solution = solve(load(spec))
    assert (solution.lower, solution.upper) == pytest.approx((value, value), abs=2e-6)
