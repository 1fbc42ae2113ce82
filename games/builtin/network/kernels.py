"""Compiled searches over paths, in which the other side's plans that a path meets are a bit set.

`hits[t, v]` holds the plans that are at place `v` after step `t`. The weight of a set is looked up
a byte at a time, in `table[byte's number, byte]`. A path's score is `sign` times the weight of the
plans that it meets: an officer's sign is 1, and the fugitive's is -1.
"""

import numpy as np

from games.arrays import Bools, Floats, Longs
from games.kernel import kernel


@kernel
def _weight(bits: np.uint64, table: Floats, word: int) -> float:
    """Return the weight of `bits`, which are word number `word` of a set."""
    total, row = 0.0, 8 * word
    while bits:
        total += table[row, bits & np.uint64(255)]
        bits >>= np.uint64(8)
        row += 1
    return total


@kernel
def look_ahead(
    hits: np.ndarray, allowed: Bools, ends: Bools, table: Floats, first: Longs, to: Longs, sign: int
) -> tuple[np.ndarray, Floats]:
    """Return the plans that each node can still meet, and a bound on what it can add to a score.

    `hits` is [times, places, words]; `allowed` and `ends` are [times, places]. The moves from `v`
    lead to `to[first[v] : first[v + 1]]`. The bound is minus infinity where no end can be reached.

    For an officer, it counts a plan again only if the path leaves it and meets it anew. For the
    fugitive it is 0, but `hits` gains, in place, the plans that every way onward meets.
    """
    times, places, words = hits.shape
    future = np.zeros((times, places, words), np.uint64)
    ahead = np.full((times, places), -np.inf)
    common = np.empty(words, np.uint64)
    for t in range(times - 1, -1, -1):
        for v in range(places):
            if allowed[t, v] and ends[t, v]:
                ahead[t, v] = 0.0
            elif allowed[t, v] and t + 1 < times:
                common[:] = ~np.uint64(0)
                for u in to[first[v] : first[v + 1]]:
                    if ahead[t + 1, u] == -np.inf:
                        continue
                    gain = 0.0
                    for w in range(words):
                        future[t, v, w] |= future[t + 1, u, w] | hits[t + 1, u, w]
                        common[w] &= hits[t + 1, u, w]
                        if sign > 0:
                            gain += _weight(hits[t + 1, u, w] & ~hits[t, v, w], table, w)
                    ahead[t, v] = max(ahead[t, v], gain + ahead[t + 1, u])
                if sign < 0 and ahead[t, v] == 0.0:
                    for w in range(words):
                        hits[t, v, w] |= common[w]
    return future, ahead


@kernel
def label_paths(
    hits: np.ndarray,
    future: np.ndarray,
    ahead: Floats,
    ends: Bools,
    table: Floats,
    first: Longs,
    source: Longs,
    sign: int,
    floor: float,
    width: int,
    by_subset: bool,
    masks: np.ndarray,
) -> tuple[Longs, Longs, Floats, float]:
    """Extend paths a step at a time, keeping at each node the best `width` that none dominates.

    A label is a path so far, and `masks` [most labels, words] is filled with what each has met. The
    moves into `v` come from `source[first[v] : first[v + 1]]`. A label is dominated by one that
    scores as much whatever follows or, `by_subset`, by one that has met all its plans.

    Returns:
        Each label's node `t * places + v`, parent and score, and the most that a path could score
        which was left out for want of room. Any other path that scores above `floor` is kept, or
        is dominated by one that is kept.
    """
    times, places, words = hits.shape
    node, parent = np.empty(len(masks), np.int64), np.empty(len(masks), np.int64)
    score, offered = np.empty(len(masks)), np.empty(len(masks))
    origin = np.empty(len(masks), np.int64)
    begin = np.zeros(times * places + 1, np.int64)
    masks[0], node[0], parent[0], score[0] = 0, -1, -1, 0.0  # the empty path
    count, lost = 1, -np.inf
    for here in range(times * places):
        t, v = divmod(here, places)
        begin[here], size = count, 0
        if ahead[t, v] == -np.inf:
            continue
        for move in range(first[v], first[v + 1] if t else first[v] + 1):
            low, high = 0, 1
            if t:
                before = (t - 1) * places + source[move]
                low, high = begin[before], begin[before + (not ends[t - 1, source[move]])]
            for label in range(low, high):
                value = score[label]
                for w in range(words):
                    value += sign * _weight(hits[t, v, w] & ~masks[label, w], table, w)
                if value + ahead[t, v] > floor:
                    origin[size], offered[size] = label, -value
                    size += 1
        for candidate in np.argsort(offered[:size]):
            label, value = origin[candidate], -offered[candidate]
            if count == len(masks):
                lost = max(lost, value + ahead[t, v])
                break
            for w in range(words):
                masks[count, w] = masks[label, w] | hits[t, v, w]
            dominated = False
            for other in range(begin[here], count):
                lead = score[other] - value
                for w in range(words):
                    if by_subset:
                        lead = -1.0 if masks[count, w] & ~masks[other, w] else 0.0
                    elif sign > 0:
                        lead -= _weight(
                            masks[other, w] & ~masks[count, w] & future[t, v, w], table, w
                        )
                    else:
                        lead -= _weight(
                            masks[count, w] & ~masks[other, w] & future[t, v, w], table, w
                        )
                    if lead < 0:
                        break
                if lead >= 0:
                    dominated = True
                    break
            if dominated:
                continue
            if count - begin[here] == width:
                lost = max(lost, value + ahead[t, v])
                break
            node[count], parent[count], score[count] = here, label, value
            count += 1
    return node[:count], parent[:count], score[:count], lost


@kernel
def best_union(
    masks: np.ndarray,
    first: Longs,
    price: Floats,
    prices: Floats,
    weights: Floats,
    unpriced: float,
    floor: float,
    budget: int,
) -> tuple[Longs, float, bool]:
    """Choose one set from each list so that their union weighs the most, by branch and bound.

    List `k` is `masks[first[k] : first[k + 1]]`, in falling order of `price`. `prices` and
    `weights` are tables, and no union may weigh more than `unpriced` plus its price.

    Returns:
        The chosen rows, or -1s if no union weighs more than `floor`; the greater of the two
        weights; and whether the search ended within `budget` unions.
    """
    lists, words = len(first) - 1, masks.shape[1]
    rest = np.full(lists, unpriced)  # with the most that the later lists can add
    for k in range(lists - 2, -1, -1):
        rest[k] = rest[k + 1] + price[first[k + 1]]
    union, paid = np.zeros((lists + 1, words), np.uint64), np.zeros(lists + 1)
    at, best, k = first[:lists] - 1, np.full(lists, -1), 0
    while k >= 0 and budget > 0:
        at[k] += 1
        if at[k] == first[k + 1] or paid[k] + price[at[k]] + rest[k] <= floor:
            at[k] = first[k] - 1
            k -= 1
            continue
        budget -= 1
        paid[k + 1] = paid[k] + price[at[k]]
        for w in range(words):
            paid[k + 1] -= _weight(union[k, w] & masks[at[k], w], prices, w)
            union[k + 1, w] = union[k, w] | masks[at[k], w]
        if paid[k + 1] + rest[k] <= floor:
            continue
        if k + 1 < lists:
            k += 1
            continue
        weight = 0.0
        for w in range(words):
            weight += _weight(union[lists, w], weights, w)
        if weight > floor:
            floor, best = weight, at.copy()
    return best, floor, k < 0
