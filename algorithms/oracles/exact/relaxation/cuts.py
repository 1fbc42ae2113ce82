"""Inequalities that every lottery over joint plans obeys, and the polytope alone does not.

Take two sequences `a` and `c` of one member, their last common sequence `s`, and two joint
sequences `b` and `d` of the partners. The chance of playing both `a` and `c` has no column, but
`b` bounds it from below and `d` from above:

    ab + cb - sb  <=  ac  <=  a - ad + cd
    a + c - s - (ab + cb - sb)  <=  ac

Each lower bound with the upper one makes a cut, of kind 0 and of kind 1. With `s` empty, they are
the inequalities of Clauser and Horne 1974, or the cycle inequalities of length four.

A cut is kept as its *recipe*: the member, the kind, and the columns `ab`, `cb`, `ad` and `cd`.
"""

import numpy as np

from algorithms.numerics.sparse import Indices
from algorithms.oracles.exact.relaxation.polytope import Polytope
from games.arrays import Bools, Floats, Ints, Longs
from games.kernel import kernel

RECIPE = 6
PLUS, WIDTH = 3, 7  # a cut adds its first columns, takes off the others, and is at most 0

_WHOLE = 1e-3  # a chance this near to 0 or 1 is in no cut that is broken by much
_SHARING = 2  # new cuts that one column may be in


@kernel
def cut_columns(polytope: Polytope, recipes: Ints) -> Indices:
    """The columns [cuts, WIDTH] of each cut. The column past the last is always 0."""
    found = np.empty((len(recipes), WIDTH), np.uint32)
    for cut in range(len(recipes)):
        member, kind, ab, cb, ad, cd = recipes[cut]
        own, above, alone = polytope.own[member], polytope.above[member], polytope.alone
        sb, other = ab, cb
        while sb != other:
            sb, other = min(sb, other), above[max(sb, other)]
        if kind == 0:
            columns = ab, cb, ad, sb, cd, alone[own[ab]], np.int32(len(own))
        else:
            columns = sb, ad, alone[own[cb]], ab, cb, cd, alone[own[sb]]
        for place in range(WIDTH):
            found[cut, place] = columns[place]
    return found


def separate(
    polytope: Polytope, plan: Floats, least: float, steps: float, rng: np.random.Generator
) -> tuple[Ints, float]:
    """Recipes of cuts that `plan` breaks by more than `least`, and the steps that it took.

    Each pair of sequences gives its worst cut. If the `steps` are too few, a sample of them does.
    """
    members = len(polytope.own)
    mixed = (plan > _WHOLE) & (plan < 1 - _WHOLE)
    found = [
        _worst(polytope, member, plan, mixed, least, order, steps / members)
        for member in range(members)
        for order in [rng.permutation(len(polytope.parent))]
    ]
    recipes, broken = (np.concatenate([part[n] for part in found]) for n in range(2))
    chosen = _spread(recipes, np.argsort(-broken, kind="stable"), polytope.columns)
    return recipes[chosen], sum(part[2] for part in found)


@kernel
def _grouped(keys: Ints, items: Longs, size: int) -> tuple[Longs, Ints]:
    """The `items` in runs by their `keys`, each run in its former order."""
    first, grouped = np.zeros(size + 2, np.int64), np.empty(len(items), np.int32)
    for item in items:
        first[keys[item] + 2] += 1
    for key in range(size):
        first[key + 2] += first[key + 1]
    for item in items:
        grouped[first[keys[item] + 1]] = item
        first[keys[item] + 1] += 1
    return first, grouped


@kernel
def _worst(
    polytope: Polytope,
    member: int,
    plan: Floats,
    mixed: Bools,
    least: float,
    order: Longs,
    budget: float,
) -> tuple[Ints, Floats, float]:
    """The worst cut of each pair of `member`'s sequences, the first taken in `order`."""
    own, above, rest = polytope.own[member], polytope.above[member], polytope.rest[member]
    parent, alone, size = polytope.parent, polytope.alone, len(polytope.parent)
    useful, count = np.empty(len(own), np.int64), 0
    for column in range(len(own)):
        useful[count] = column
        count += mixed[alone[own[column]]] and mixed[rest[column]]
    first_own, by_own = _grouped(own, useful[:count], size)
    first_rest, by_rest = _grouped(rest, useful[:count], len(own))
    partner, chance = np.empty(count, np.uint32), np.empty(count, np.float32)
    for at in range(count):  # ascending within each run, as the columns are
        partner[at], chance[at] = own[by_rest[at]], plan[by_rest[at]]

    recipes, broken, found = np.empty((len(own), RECIPE), np.int32), np.empty(len(own)), 0
    # For each `c`, the most that `ab + cb - sb` and `ab - cb` and their negatives come to.
    most, where = np.empty((size, 4), np.float32), np.empty((size, 4, 2), np.int32)
    rise, common = np.full(size, -1, np.int32), np.empty(size, np.int32)
    seen, path, steps = np.empty(size, np.int32), np.empty(size, np.float32), 0.0
    for a in order:
        if steps > budget:
            break
        partners = 0
        for ab in by_own[first_own[a] : first_own[a + 1]]:
            column, depth = ab, 1
            path[0] = plan[ab]
            while column != rest[ab]:
                column = above[column]
                path[depth], depth = plan[column], depth + 1
            at = first_rest[rest[ab] + 1] - 1
            steps += 8 + at
            while partner[at] > a:
                c = partner[at]
                if rise[c] < 0:
                    s, other, rise[c] = a, np.int64(c), 0
                    while s != other:
                        rise[c] += s > other
                        s, other = (parent[s], other) if s > other else (s, parent[other])
                    common[c], seen[partners], partners = s, c, partners + 1
                    most[c, 0] = most[c, 1] = most[c, 2] = most[c, 3] = -np.inf
                both, apart = path[0] + chance[at] - path[np.uint32(rise[c])], path[0] - chance[at]
                for test, value in enumerate((both, -both, apart, -apart)):
                    if value > most[c, test]:
                        most[c, test], where[c, test, 0], where[c, test, 1] = value, ab, at
                at -= 1
            steps -= at
        steps += 6 * partners
        for c in seen[:partners]:
            rise[c], first, second = -1, plan[alone[a]], plan[alone[c]]
            lower = np.float64(most[c, 0]), most[c, 1] + first + second - plan[alone[common[c]]]
            upper = first - most[c, 2], second - most[c, 3]
            kind, swap = int(lower[1] > lower[0]), int(upper[1] < upper[0])
            if lower[kind] - upper[swap] > least and found < len(broken):
                broken[found], recipe = lower[kind] - upper[swap], recipes[found]
                recipe[0], recipe[1] = member, kind
                for place, test in ((2, kind), (4, 2 + swap)):
                    recipe[place + swap] = where[c, test, 0]
                    recipe[place + 1 - swap] = by_rest[where[c, test, 1]]
                found += 1
    return recipes[:found], broken[:found], steps


@kernel
def _spread(recipes: Ints, order: Longs, columns: int) -> Longs:
    """The cuts, taken in `order`, that do not crowd on the same columns."""
    uses, chosen, count = np.zeros(columns, np.int32), np.empty(len(order), np.int64), 0
    for cut in order:
        crowded = False
        for place in range(2, RECIPE):
            crowded |= uses[recipes[cut, place]] >= _SHARING
        if not crowded:
            for place in range(2, RECIPE):
                uses[recipes[cut, place]] += 1
            chosen[count], count = cut, count + 1
    return chosen[:count]
