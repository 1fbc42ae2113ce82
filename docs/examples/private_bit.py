"""Three-player Kuhn poker in which seat 1 may pass seat 2 private bits before the betting."""

from dataclasses import dataclass, replace
from itertools import permutations


@dataclass(frozen=True)
class Kuhn:
    bits: int
    cards: tuple = ()
    message: int | None = None
    bets: tuple = ()

    def seat(self):
        if not self.cards:
            return "chance"
        if self.message is None:
            return 1
        turns = 3 + (self.bets.index("bet") if "bet" in self.bets else 0)
        return 1 + len(self.bets) % 3 if len(self.bets) < turns else None

    def actions(self):
        if not self.cards:
            return dict.fromkeys(permutations(range(1, 5), 3), 1 / 24)
        if self.message is None:
            return range(2**self.bits)
        return ("fold", "call") if "bet" in self.bets else ("check", "bet")

    def after(self, action):
        if not self.cards:
            return replace(self, cards=action)
        if self.message is None:
            return replace(self, message=action)
        return replace(self, bets=(*self.bets, action))

    def infoset(self):
        message = self.message if self.seat() < 3 else "unseen"  # all that makes it private
        return f"card {self.cards[self.seat() - 1]}, message {message}: {' '.join(self.bets)}"

    def payoffs(self):
        paid = {turn % 3 for turn, bet in enumerate(self.bets) if bet in ("bet", "call")}
        winner = max(paid or range(3), key=lambda player: self.cards[player])
        return [(3 + len(paid)) * (p == winner) - 1 - (p in paid) for p in range(3)]


def game(bits=1):
    return Kuhn(bits)
