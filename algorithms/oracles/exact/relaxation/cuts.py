"""Inequalities that every lottery over joint plans obeys, and the polytope alone does not.

Take two sequences `a` and `c` of one member, their last common sequence `s`, and two joint
sequences `b` and `d` of the partners. The chance of playing both `a` and `c` has no column, but
`b` bounds it from below and `d` from above:

    ab + cb - sb  <=  ac  <=  a - ad + cd
    a + c - s - (ab + cb - sb)  <=  ac

Each lower bound with the upper one makes a cut, of kind 0 and of kind 1. With `s` empty, they are
the inequalities of Clauser and Horne 1974, or the cycle inequalities of length four.

A cut is kept as its *key*: the member, the kind, and the columns `ab`, `cb`, `ad` and `cd`.
"""

import numpy as np

from algorithms.numerics import costs
from algorithms.numerics.sparse import Indices
from algorithms.oracles.exact.relaxation.polytope import Polytope
from algorithms.runtime import parallel
from games.arrays import Bools, Floats, Ints, Longs
from games.kernel import kernel

KEY_WIDTH = 6  # the numbers in a key
PLUS, WIDTH = 3, 7  # a cut adds its first columns, takes off the others, and is at most 0

LEAST_VIOLATION = 0.002  # of a cut that is worth adding
TESTS = 4  # the extremes that separation keeps for each pair of sequences
_SHARING = 2  # new cuts that one column may be in


@kernel
def cut_columns(polytope: Polytope, cut_keys: Ints) -> Indices:
    """Return the columns [cuts, WIDTH] of the cuts with `cut_keys` [cuts, KEY_WIDTH].

    The column past the last is always 0, and pads the shorter kind of cut.
    """
    found = np.empty((len(cut_keys), WIDTH), np.uint32)
    for cut in range(len(cut_keys)):
        member, kind, ab, cb, ad, cd = cut_keys[cut]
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
    """Return the keys of cuts that `plan` violates by more than `least`, and the steps taken.

    Each pair of sequences gives its worst cut. If the `steps` are too few, a sample of them does.
    """
    members = len(polytope.own)
    # A chance this near to 0 or 1 is in no cut that is violated by much.
    mixed = np.minimum(plan, 1 - plan) > least / 2
    orders = [rng.permutation(len(polytope.parent)) for _ in range(members)]

    def worst_cuts(member: int) -> tuple[Ints, Floats, float]:
        return _most_violated(polytope, member, plan, mixed, least, orders[member], steps / members)

    found = parallel.each(worst_cuts, range(members), TESTS * costs.SPARSE_ENTRY * steps)
    cut_keys, broken = (np.concatenate([part[n] for part in found]) for n in range(2))
    chosen = _spread(cut_keys, np.argsort(-broken, kind="stable"), polytope.columns)
    return cut_keys[chosen], sum(part[2] for part in found)


@kernel
def _grouped(keys: Ints, items: Longs, size: int) -> tuple[Longs, Ints]:
    """Return the runs of `items` [n] by their `keys`, which are below `size`, and the items.

    Each run keeps its former order.
    """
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
def _most_violated(
    polytope: Polytope,
    member: int,
    plan: Floats,
    mixed: Bools,
    least: float,
    order: Longs,
    budget: float,
) -> tuple[Ints, Floats, float]:
    """Return the most violated cut of each pair of `member`'s sequences, if over `least`.

    The pairs' first sequences are taken in `order` [sequences] until `budget` steps are spent. The
    results are the keys [cuts, KEY_WIDTH], their violations [cuts] by `plan` [columns + 1], and the
    steps. Single precision only picks the cuts: any key gives a valid one.
    """
    own, above, rest = polytope.own[member], polytope.above[member], polytope.rest[member]
    parent, alone, size = polytope.parent, polytope.alone, len(polytope.parent)
    first_own, by_own, first_rest, by_rest, partner, chance = _index(polytope, member, plan, mixed)
    cut_keys, broken, found = np.empty((len(own), KEY_WIDTH), np.int32), np.empty(len(own)), 0
    # For each `c`, the most that `ab + cb - sb` and `ab - cb` and their negatives come to.
    most, where = np.empty((size, TESTS), np.float32), np.empty((size, TESTS, 2), np.int32)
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
            steps += WIDTH + at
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
        steps += KEY_WIDTH * partners
        for c in seen[:partners]:
            rise[c], first, second = -1, plan[alone[a]], plan[alone[c]]
            lower = np.float64(most[c, 0]), most[c, 1] + first + second - plan[alone[common[c]]]
            upper = first - most[c, 2], second - most[c, 3]
            kind, swap = int(lower[1] > lower[0]), int(upper[1] < upper[0])
            if lower[kind] - upper[swap] > least and found < len(broken):
                broken[found] = lower[kind] - upper[swap]
                _write_key(cut_keys[found], member, kind, swap, where[c], by_rest)
                found += 1
    return cut_keys[:found], broken[:found], steps


@kernel
def _index(
    polytope: Polytope, member: int, plan: Floats, mixed: Bools
) -> tuple[Longs, Ints, Longs, Ints, Indices, np.ndarray]:
    """Group the columns in which both `member`'s part and the partners' part are `mixed` [columns].

    Returns their runs by the member's sequence, their runs by the partners' column, and in the
    second order each one's sequence of the member and its chance in `plan`.
    """
    own, rest = polytope.own[member], polytope.rest[member]
    alone, size = polytope.alone, len(polytope.parent)
    useful, count = np.empty(len(own), np.int64), 0
    for column in range(len(own)):
        useful[count] = column
        count += mixed[alone[own[column]]] and mixed[rest[column]]
    first_own, by_own = _grouped(own, useful[:count], size)
    first_rest, by_rest = _grouped(rest, useful[:count], len(own))
    partner, chance = np.empty(count, np.uint32), np.empty(count, np.float32)
    for at in range(count):  # ascending within each run, as the columns are
        partner[at], chance[at] = own[by_rest[at]], plan[by_rest[at]]
    return first_own, by_own, first_rest, by_rest, partner, chance


@kernel
def _write_key(key: Ints, member: int, kind: int, swap: int, where: Ints, by_rest: Ints) -> None:
    """Fill `key` [KEY_WIDTH] from the places `where` [TESTS, 2] at which each extreme was met."""
    key[0], key[1] = member, kind
    for place, test in ((2, kind), (KEY_WIDTH - 2, 2 + swap)):
        key[place + swap] = where[test, 0]
        key[place + 1 - swap] = by_rest[where[test, 1]]


@kernel
def _spread(cut_keys: Ints, order: Longs, columns: int) -> Longs:
    """Return the cuts, taken in `order` [cuts], of which at most `_SHARING` share a column."""
    uses, chosen, count = np.zeros(columns, np.int32), np.empty(len(order), np.int64), 0
    for cut in order:
        crowded = False
        for place in range(2, KEY_WIDTH):
            crowded |= uses[cut_keys[cut, place]] >= _SHARING
        if not crowded:
            for place in range(2, KEY_WIDTH):
                uses[cut_keys[cut, place]] += 1
            chosen[count], count = cut, count + 1
    return chosen[:count]
