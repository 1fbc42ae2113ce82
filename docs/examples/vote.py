"""One of three seats is secretly bad. All vote at once; the good win if two pick one good seat."""

from dataclasses import dataclass, replace
from itertools import permutations


@dataclass(frozen=True)
class Vote:
    good: tuple  # the two good cards; if they differ, each seat first names one aloud
    cards: tuple = ()
    moves: tuple = ()

    def bad_seats(self):
        return [1 + self.cards.index("spy")]

    def seat(self):
        if not self.cards:
            return "chance"
        return 1 + len(self.moves) % 3 if len(self.moves) < self.talk() + 3 else None

    def actions(self):
        if not self.cards:
            deals = sorted(set(permutations((*self.good, "spy"))))
            return dict.fromkeys(deals, 1 / len(deals))
        return self.good if len(self.moves) < self.talk() else (1, 2, 3)

    def after(self, action):
        if not self.cards:
            return replace(self, cards=action)
        return replace(self, moves=(*self.moves, action))

    def infoset(self):
        heard = self.moves[: min(len(self.moves), self.talk())]
        return " ".join((f"{self.cards[self.seat() - 1]}:", *heard))

    def payoffs(self):
        votes = self.moves[-3:]
        won = any(votes.count(seat) > 1 and seat not in self.bad_seats() for seat in votes)
        return [int(won == (card != "spy")) for card in self.cards]

    def talk(self):
        return 3 if self.good[0] != self.good[1] else 0


def game(talk=False):
    return Vote(("king", "queen") if talk else ("guard", "guard"))
