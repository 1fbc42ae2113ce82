"""The public rules of limit poker: who acts, what they may do, and how many ways it can go."""

from collections import Counter
from functools import cache
from math import comb
from typing import NamedTuple


class Betting(NamedTuple):
    """The public state of a hand. The round is over when nobody is `waiting`."""

    stakes: tuple[int, ...]  # what each player has put in the pot
    playing: tuple[int, ...]  # who has not folded
    waiting: tuple[int, ...]  # who has yet to act in this round, in turn
    bets: int = 0  # the bets and raises so far in this round
    moved: frozenset[int] = frozenset()  # who has acted in this hand

    @classmethod
    def antes(cls, players: int) -> "Betting":
        """Return the state at the start of a hand, when each player has put in 1."""
        everyone = tuple(range(players))
        return cls((1,) * players, everyone, everyone)

    def next_round(self) -> "Betting":
        """Return the state at the start of the next betting round."""
        return self._replace(waiting=self.playing, bets=0)

    def actions(self, cap: int, team: str = "free") -> tuple[str, ...]:
        """List the next player's legal actions. `team` restricts every seat but the last."""
        player = self.waiting[0]
        restriction = team if player < len(self.stakes) - 1 else "free"
        if restriction == "call-down" and player in self.moved:
            return ("call",) if self.bets else ("check",)
        actions = ("fold", "call", "raise") if self.bets else ("check", "bet")
        return actions if self.bets < cap and restriction != "passive" else actions[:-1]

    def after(self, action: str, size: int) -> "Betting":
        """Return the state after the next player's `action`, where a bet or raise adds `size`."""
        player, waiting = self.waiting[0], self.waiting[1:]
        stakes, playing, bets = list(self.stakes), self.playing, self.bets
        if action == "fold":
            playing = tuple(other for other in playing if other != player)
        elif action == "call":
            stakes[player] = max(stakes)
        elif action != "check":
            stakes[player] = max(stakes) + size
            place = playing.index(player)
            waiting, bets = playing[place + 1 :] + playing[:place], bets + 1
        return Betting(tuple(stakes), playing, waiting, bets, self.moved | {player})


@cache
def round_endings(players: int, cap: int) -> Counter[int]:
    """Count the betting sequences of an unrestricted round, by the number of players left."""
    endings = Counter({players: 1})
    raised = Counter({players: players})  # ways to reach the latest bet, by players left
    for _ in range(cap):
        facing, raised = raised, Counter()
        for left, ways in facing.items():
            for folds in range(left):
                endings[left - folds] += ways * comb(left - 1, folds)
                # The next raiser is any of the others, after `folds` of those before them fold.
                raised[left - folds] += ways * comb(left - 1, folds + 1)
    return +endings
