"""Two guards who cannot talk to each other patrol a ring of rooms against an intruder."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Patrol:
    rooms: int
    steps: int
    moves: tuple = ()  # the intruder's room, the alarm, then the guards' rooms in turn

    def seat(self):
        turn = len(self.moves)
        if turn == 2 + 2 * self.steps:
            return None
        return (3, "chance")[turn] if turn < 2 else 1 + turn % 2

    def actions(self):
        if self.seat() == 3:
            return range(1, self.rooms)
        if self.seat() == "chance":
            return {"alarm": 0.25, "quiet": 0.75}
        here = (0, *self.route(self.seat()))[-1]
        return sorted({(here - 1) % self.rooms, here, (here + 1) % self.rooms})

    def after(self, action):
        return replace(self, moves=(*self.moves, action))

    def infoset(self):
        if self.seat() == 3:
            return "outside"
        heard = self.seat() == 1 and self.moves[1] == "alarm"  # only guard 1 hears it
        route = "-".join(map(str, (0, *self.route(self.seat()))))
        return f"route {route}" + (f", alarm in {self.moves[0]}" if heard else "")

    def payoffs(self):
        room = self.moves[0]  # room n holds goods worth n
        lost = 0 if room in self.moves[-2:] else room
        return -lost / 2, -lost / 2, lost

    def route(self, guard):
        return self.moves[1 + guard :: 2]


def game(rooms=5, steps=2):
    return Patrol(rooms, steps)
