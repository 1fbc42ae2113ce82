"""An order of elimination that keeps a symmetric matrix's factor sparse.

This is approximate minimum degree (Amestoy, Davis and Duff 1996). An eliminated node becomes an
*element*, which stands for the clique of its neighbours. Nodes with the same neighbours merge, and
are then eliminated together as one *block* of the factor's columns.
"""

from typing import NamedTuple

import numpy as np

from algorithms.numerics.sparse import Indices, Sparse, signed, unsigned
from games.arrays import Ints, Longs
from games.kernel import kernel


class Pattern(NamedTuple):
    """The places of a factor's entries. Rows and columns are numbered in order of elimination."""

    place: Indices  # [nodes]: each node's number in that order
    first_column: Longs  # [blocks + 1]
    first_row: Longs  # [blocks + 1]: runs of `row`
    row: Indices  # each block's own columns, and then the later rows that they have, ascending
    steps: float  # multiplications in one factorisation; infinite if the search gave up


class _Nodes(NamedTuple):
    """The nodes of the quotient graph. All arrays but `near` are [nodes]."""

    near: Indices  # a node's run has its elements, and then its neighbours that share none with it
    begin: Longs  # of that run
    elements: Ints  # how many the run has
    length: Ints  # of the run
    weight: Ints  # how many nodes it stands for; 0 once it is merged or eliminated
    degree: Ints  # at least the total weight of its neighbours
    merged: Ints  # the next in the chain of nodes that are eliminated together, or -1
    last: Ints  # the end of its chain
    mark: Ints  # the latest element that it is in


class _Elements(NamedTuple):
    """The elements of the quotient graph. Element `b` is block `b` of the factor."""

    first: Longs  # [nodes + 1]: runs of `clique`, which has their nodes and weights at the time
    total: Ints  # [nodes]: the weight of its nodes; 0 once a later element has absorbed it
    outside: Ints  # [nodes]: the part of that which is not in the element `counted`
    counted: Ints  # [nodes]


class _Table(NamedTuple):
    """A hash table of the newest element's nodes by their runs, which is empty between pivots."""

    code: Ints  # [nodes]: each one's hash
    bucket: Ints  # [nodes]: the first node with each hash, or -1
    following: Ints  # [nodes]: the next node with the same hash, or -1
    seen: Longs  # [2 * nodes]: the latest comparison whose first run had each node, or element


def minimum_degree(matrix: Sparse, most_steps: float) -> Pattern:
    """Order the nodes of a symmetric `matrix` with no diagonal, or give up past `most_steps`."""
    size, lengths = matrix.rows, np.diff(matrix.start)

    def filled(value: int) -> Ints:
        return np.full(size, value, np.int32)

    # The arrays are made here, since NumPy's constructors are slow to compile.
    nodes = _Nodes(
        near=matrix.indices.copy(),
        begin=matrix.start.astype(np.int64),
        elements=filled(0),
        length=lengths.astype(np.int32),
        weight=filled(1),
        degree=lengths.astype(np.int32),
        merged=filled(-1),
        last=np.arange(size, dtype=np.int32),
        mark=filled(-1),
    )
    elements = _Elements(np.zeros(size + 1, np.int64), filled(0), filled(0), filled(-1))
    table = _Table(filled(0), filled(-1), filled(-1), np.full(2 * size, -1, np.int64))
    head, links = np.full(size + 1, -1, np.int32), np.empty((size, 2), np.int32)
    place, first_column = np.empty(size, np.uint32), np.zeros(size + 1, np.int64)
    clique, progress = np.empty((matrix.entries + size, 2), np.uint32), (0, 0, 0.0)
    lists, result = (head, links), (place, first_column)
    while True:
        progress = _eliminate(
            nodes, elements, table, clique, lists, result, progress, float(most_steps)
        )
        blocks, rows, steps = progress
        if first_column[blocks] == size or steps > most_steps:
            break
        clique = np.concatenate((clique, clique))
        table.seen.fill(-1)
    if first_column[blocks] < size:
        return Pattern(place, first_column[:1], first_column[:1], place[:0], np.inf)
    first_row, row = _rows(place, first_column[: blocks + 1], elements.first, clique, rows)
    return Pattern(place, first_column[: blocks + 1], first_row, row, steps)


@kernel
def _eliminate(
    nodes: _Nodes,
    elements: _Elements,
    table: _Table,
    clique: Indices,
    lists: tuple[Ints, Ints],
    result: tuple[Indices, Longs],
    progress: tuple[int, int, float],
    most_steps: float,
) -> tuple[int, int, float]:
    """Eliminate nodes of least degree until done, past `most_steps`, or out of room in `clique`.

    `clique` [any, 2] has the elements' nodes with their weights, and `result` is the pattern's
    `place` and `first_column`. `progress`, which is returned anew, counts the blocks, their rows
    and the steps so far. Between pivots, each remaining node is in the list of its degree.
    """
    (head, links), (place, first_column), (block, rows, steps) = lists, result, progress
    weight, degree, first, size = nodes.weight, nodes.degree, elements.first, len(place)
    if block == 0:
        for node in range(size):
            _push(head, links, degree[node], signed(node))
    done, least, visit = first_column[block], signed(0), signed(0)
    while done < size and steps <= most_steps and first[block] + size <= len(clique):
        while head[least] < 0:
            least += 1
        pivot, start = signed(head[least]), first[block]
        _pull(head, links, degree[pivot], pivot)
        end = _form_element(nodes, elements, clique, block, pivot)
        for at in range(start, end):
            _pull(head, links, degree[clique[at, 0]], signed(clique[at, 0]))
        beyond = _update_runs(nodes, elements, table, clique, block, pivot, end)
        visit = _merge_twins(nodes, table, clique, start, end, visit)
        node = pivot
        while node >= 0:
            place[node], done, node = done, done + 1, signed(nodes.merged[node])
        kept = start
        for at in range(start, end):
            node = signed(clique[at, 0])
            if weight[node]:
                clique[kept, 0], clique[kept, 1], kept = node, weight[node], kept + 1
                degree[node] = min(degree[node] + beyond, size - done) - weight[node]
                least = min(least, degree[node])
                _push(head, links, degree[node], node)
        width = done - first_column[block]
        elements.total[block], first[block + 1], first_column[block + 1] = beyond, kept, done
        steps += ((beyond + width) ** 3.0 - beyond**3.0) / 6
        block, rows = block + 1, rows + beyond + width
    return block, rows, steps


@kernel
def _form_element(
    nodes: _Nodes, elements: _Elements, clique: Indices, block: int, pivot: int
) -> int:
    """Write the pivot's neighbours to the run of `clique` for `block`, and return the run's end.

    The new element absorbs the pivot's. Afterwards, every other element that shares a node with
    it has its `outside` weight.
    """
    near, begin, weight, mark = nodes.near, nodes.begin, nodes.weight, nodes.mark
    first, total, outside, counted = elements
    end, weight[pivot] = first[block], 0
    for at in range(nodes.length[pivot]):
        item, is_element = near[begin[pivot] + at], at < nodes.elements[pivot]
        low, high = (first[item], first[item + 1]) if is_element else (0, 1)
        for inner in range(low, high):
            node = clique[inner, 0] if is_element else item
            if weight[node] and mark[node] != block:
                mark[node], clique[end, 0], end = block, node, end + 1
        if is_element:
            total[item] = 0
    for at in range(first[block], end):
        node = clique[at, 0]
        for inner in range(begin[node], begin[node] + nodes.elements[node]):
            item = near[unsigned(inner)]
            if counted[item] != block:
                counted[item], outside[item] = block, total[item]
            outside[item] -= weight[node]
    return end


@kernel
def _update_runs(
    nodes: _Nodes,
    elements: _Elements,
    table: _Table,
    clique: Indices,
    block: int,
    pivot: int,
    end: int,
) -> int:
    """Put the new element in each of its nodes' runs, in place of all that it covers.

    No run grows. A node with no other neighbour joins the pivot's chain; each of the rest gets its
    degree outside the element, and enters the `table`. Returns the weight of that rest.
    """
    near, begin, own_elements, length, weight, degree, merged, last, mark = nodes
    first, total, outside, _ = elements
    remaining = 0
    for at in range(first[block], end):
        node = clique[at, 0]
        start, middle = begin[node], begin[node] + own_elements[node]
        stop, beyond, digest = start, 0, 0
        for inner in range(start, middle):
            item = near[unsigned(inner)]
            if total[item] and outside[item] > 0:
                near[unsigned(stop)] = item
                stop, beyond, digest = stop + 1, beyond + outside[item], digest + item
            else:
                total[item] = 0
        kept = stop
        for inner in range(middle, start + length[node]):
            item = near[unsigned(inner)]
            if weight[item] and mark[item] != block:
                near[unsigned(stop)] = item
                stop, beyond, digest = stop + 1, beyond + weight[item], digest + item
        if stop == start:
            weight[node], merged[last[pivot]], last[pivot] = 0, node, last[node]
            continue
        near[stop], near[kept] = near[kept], block  # the pivot or one of its elements has left
        own_elements[node], length[node] = kept - start + 1, stop - start + 1
        degree[node], code = min(degree[node], beyond), digest % len(weight)
        table.code[node], table.following[node], table.bucket[code] = code, table.bucket[code], node
        remaining += weight[node]
    return remaining


@kernel
def _merge_twins(
    nodes: _Nodes, table: _Table, clique: Indices, start: int, end: int, visit: int
) -> int:
    """Merge the nodes in `clique[start:end]` that have the same runs, and empty the `table`.

    The total weight is unchanged. `visit` numbers the comparisons; the last number is returned.
    """
    near, begin, elements, length, weight, _, merged, last, _ = nodes
    (code, bucket, following, seen), size = table, len(weight)
    for at in range(start, end):
        node, bucket[code[clique[at, 0]]] = bucket[code[clique[at, 0]]], -1
        while node >= 0 and following[node] >= 0:
            visit, other = visit + 1, following[node] if weight[node] else -1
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
                other = following[other]
            node = following[node]
    return visit


@kernel
def _rows(
    place: Indices, first_column: Longs, first: Longs, clique: Indices, rows: int
) -> tuple[Longs, Indices]:
    """List each block's rows, in ascending order; return the pattern's `first_row` and `row`.

    Merged nodes are neighbours in the order, so each entry of `clique` [any, 2] is a run of rows.
    """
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
    """Take `node` out of the doubly linked list of its `degree`."""
    before, after = links[node, 0], links[node, 1]
    if before >= 0:
        links[before, 1] = after
    else:
        head[degree] = after
    if after >= 0:
        links[after, 0] = before
