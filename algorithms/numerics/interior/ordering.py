"""An order of elimination that keeps a symmetric matrix's factor sparse.

This is approximate minimum degree (Amestoy, Davis and Duff 1996). An eliminated node becomes an
*element*, which stands for the clique of its neighbours. Nodes with the same neighbours merge, and
are then eliminated together as one *block* of the factor's columns.
"""

from typing import NamedTuple

import numpy as np

from algorithms.numerics.sparse import Indices, Sparse
from games.arrays import Ints, Longs
from games.kernel import kernel


class Pattern(NamedTuple):
    """Where a factor's entries are. Rows and columns are numbered in order of elimination."""

    place: Indices  # [nodes]: each node's number in that order
    first_column: Longs  # [blocks + 1]
    first_row: Longs  # [blocks + 1]: runs of `row`
    row: Indices  # each block's own columns, and then the later rows that they have, ascending
    steps: float  # multiplications in one factorisation; infinite if the search gave up


@kernel
def minimum_degree(matrix: Sparse, most_steps: float) -> Pattern:
    """Order the nodes of a symmetric `matrix` with no diagonal, or give up past `most_steps`."""
    size = len(matrix.start) - 1
    # A node's run of `near` holds its elements, and then its neighbours that share none with it.
    near, begin = matrix.indices.copy(), np.empty(size, np.int64)
    elements, length = np.zeros(size, np.int32), np.empty(size, np.int32)
    weight, degree = np.ones(size, np.int32), np.empty(size, np.int32)  # weight 0: gone
    merged, last = np.full(size, -1, np.int32), np.empty(size, np.int32)  # a chain for each node
    head, links = np.full(size + 1, -1, np.int32), np.empty((size, 2), np.int32)
    for node in range(size):
        begin[node], last[node] = matrix.start[node], node
        length[node] = degree[node] = matrix.start[node + 1] - matrix.start[node]
        _push(head, links, degree[node], node)
    # Element `b` is block `b`. Its run of `clique` has its nodes, with their weights at the time.
    clique, first = np.empty((len(near) + size, 2), np.uint32), np.zeros(size + 1, np.int64)
    total, outside = np.zeros(size, np.int32), np.zeros(size, np.int32)  # total 0: absorbed
    counted, mark = np.full(size, -1, np.int32), np.full(size, -1, np.int32)
    code, twin, bucket = np.zeros(size, np.int32), np.empty(size, np.int32), head.copy()
    seen, visit = np.zeros(2 * size, np.int64), 0
    place, first_column = np.empty(size, np.uint32), np.zeros(size + 1, np.int64)
    for node in range(size + 1):
        bucket[node] = -1
    block = done = least = rows = 0
    steps = 0.0
    while done < size and steps <= most_steps:
        while head[least] < 0:
            least += 1
        pivot, start = head[least], first[block]
        _pull(head, links, least, pivot)
        if start + size > len(clique):
            clique = np.concatenate((clique, clique))
        end, mark[pivot], spread = start, block, 0
        for at in range(length[pivot]):
            item, is_element = near[begin[pivot] + at], at < elements[pivot]
            for inner in range(first[item], first[item + 1]) if is_element else range(1):
                node = clique[inner, 0] if is_element else item
                if weight[node] and mark[node] != block:
                    mark[node], clique[end, 0] = block, node
                    end, spread = end + 1, spread + weight[node]
                    _pull(head, links, degree[node], node)
            if is_element:
                total[item] = 0
        weight[pivot] = 0
        for at in range(start, end):
            node = clique[at, 0]
            for item in near[begin[node] : begin[node] + elements[node]]:
                if counted[item] != block:
                    counted[item], outside[item] = block, total[item]
                outside[item] -= weight[node]
        for at in range(start, end):
            node = clique[at, 0]
            own = near[begin[node] : begin[node] + length[node]]
            count = beyond = digest = 0
            for item in own[: elements[node]]:
                if total[item] and outside[item] > 0:
                    own[count] = item
                    count, beyond, digest = count + 1, beyond + outside[item], digest + item
                else:
                    total[item] = 0
            kept = count
            for item in own[elements[node] :]:
                if weight[item] and mark[item] != block:
                    own[count] = item
                    count, beyond, digest = count + 1, beyond + weight[item], digest + item
            if count == 0:  # it has no neighbour that the pivot lacks
                spread -= weight[node]
                weight[node], merged[last[pivot]], last[pivot] = 0, node, last[node]
                continue
            own[count], own[kept] = own[kept], block  # the pivot or one of its elements has left
            elements[node], length[node] = kept + 1, count + 1
            degree[node], code[node] = min(degree[node], beyond), digest % size
            twin[node], bucket[code[node]] = bucket[code[node]], node
        for at in range(start, end):
            node, bucket[code[clique[at, 0]]] = bucket[code[clique[at, 0]]], -1
            while node >= 0 and twin[node] >= 0:
                visit, other = visit + 1, twin[node] if weight[node] else -1
                for item in range(length[node] if other >= 0 else 0):
                    seen[near[begin[node] + item] + size * (item < elements[node])] = visit
                while other >= 0:
                    same = weight[other] > 0 and length[other] == length[node]
                    for item in range(length[other] if same else 0):
                        key = near[begin[other] + item] + size * (item < elements[other])
                        same &= seen[key] == visit
                    if same:
                        weight[node], weight[other] = weight[node] + weight[other], 0
                        merged[last[node]], last[node] = other, last[other]
                    other = twin[other]
                node = twin[node]
        node = pivot
        while node >= 0:
            place[node], done, node = done, done + 1, merged[node]
        kept = start
        for at in range(start, end):
            node = clique[at, 0]
            if weight[node]:
                clique[kept, 0], clique[kept, 1], kept = node, weight[node], kept + 1
                degree[node] = min(degree[node] + spread, size - done) - weight[node]
                least = min(least, degree[node])
                _push(head, links, degree[node], node)
        width = done - first_column[block]
        total[block], first[block + 1], first_column[block + 1] = spread, kept, done
        steps += ((spread + width) ** 3.0 - spread**3.0) / 6
        block, rows = block + 1, rows + spread + width
    if done < size:
        return Pattern(place, first_column[:1], first_column[:1], place[:0], np.inf)
    first_row, row = _rows(place, first_column[: block + 1], first, clique, rows)
    return Pattern(place, first_column[: block + 1], first_row, row, steps)


@kernel
def _rows(
    place: Indices, first_column: Longs, first: Longs, clique: Indices, rows: int
) -> tuple[Longs, Indices]:
    """Spell out each block's rows. Merged nodes are neighbours in the order, so each is a run."""
    blocks, size = len(first_column) - 1, len(place)
    runs, first_row = np.zeros(size + 2, np.int64), np.zeros(blocks + 2, np.int64)
    for block in range(blocks):
        first_row[block + 2] = first_row[block + 1] + first_column[block + 1] - first_column[block]
        for at in range(first[block], first[block + 1]):
            runs[place[clique[at, 0]] + 2] += 1
            first_row[block + 2] += clique[at, 1]
    for column in range(size):
        runs[column + 2] += runs[column + 1]
    by_row, row = np.empty((first[blocks], 2), np.int64), np.empty(rows, np.uint32)
    for block in range(blocks):
        for column in range(first_column[block], first_column[block + 1]):
            row[first_row[block + 1]] = column
            first_row[block + 1] += 1
        for at in range(first[block], first[block + 1]):
            column = place[clique[at, 0]]
            by_row[runs[column + 1], 0], by_row[runs[column + 1], 1] = block, clique[at, 1]
            runs[column + 1] += 1
    for column in range(size):
        for at in range(runs[column], runs[column + 1]):
            for later in range(column, column + by_row[at, 1]):
                row[first_row[by_row[at, 0] + 1]] = later
                first_row[by_row[at, 0] + 1] += 1
    return first_row[:-1], row


@kernel
def _push(head: Ints, links: Ints, degree: int, node: int) -> None:
    """Put `node` first in the doubly linked list of its `degree`."""
    links[node, 0], links[node, 1] = -1, head[degree]
    if head[degree] >= 0:
        links[head[degree], 0] = node
    head[degree] = node


@kernel
def _pull(head: Ints, links: Ints, degree: int, node: int) -> None:
    before, after = links[node, 0], links[node, 1]
    if before >= 0:
        links[before, 1] = after
    else:
        head[degree] = after
    if after >= 0:
        links[after, 0] = before
