"""Two guards against an intruder on a 4-by-4 grid. Everyone walks blind, and all move at once."""

import numpy as np

from teamgames import from_plans

LOOT = np.zeros(16)
LOOT[[3, 12, 15]] = 2, 1, 3
NEAR = [[b for b in range(16) if abs(a // 4 - b // 4) + abs(a % 4 - b % 4) <= 1] for a in range(16)]


def paths(start, steps, stay, ends=()):
    found = [(start,)]
    for _ in range(steps):  # a path that has ended is padded with -1
        moves = {a: [b for b in NEAR[a] if stay or b != a] for a in range(16) if a not in ends}
        found = [(*path, cell) for path in found for cell in moves.get(path[-1], [-1])]
    return found


def misses(guard, route):
    swapped = (guard[..., 1:] == route[..., :-1]) & (guard[..., :-1] == route[..., 1:])
    return ~((guard[..., 1:] == route[..., 1:]) | swapped).any(axis=-1)


def payoff(first, second, route):
    loot = np.where(route < 0, 0, LOOT[route]).max(axis=-1)
    return -loot * misses(first, route) * misses(second, route)


def game(steps=4, stay=False):
    routes = paths(5, steps, stay, ends=(3, 12, 15))
    return from_plans([paths(0, steps, stay), paths(10, steps, stay), routes], payoff)
