"""Find the nodes of a large .game file with whole-array operations, and no Python for each node.

It takes only the usual file, in ASCII and with each node named by its path. For any other, and at
any fault, it raises `Irregular`. The file is then read line by line, which also words the errors.
"""

from typing import NamedTuple

import numpy as np

from games.arrays import Longs, distinct_columns, gather_runs, offsets
from games.kernel import kernel

_SLASH, _NEWLINE, _HASH = b"/\n#"
_SPACES = b" \t\n"  # Python takes some other control characters for spaces, and some not


class Irregular(Exception):
    """The file must be read line by line."""


class Index(NamedTuple):
    """A file's nodes, in the order of their lines. Equal texts are given once."""

    details: list[str]  # what follows a node's name
    endings: list[str]  # what a node's name adds to its parent's
    detail: Longs  # [nodes]
    ending: Longs  # [nodes]
    parent: Longs  # [nodes]; the root is its own
    infoset: Longs  # [nodes]: which `infoset` line lists it, or -1
    label: Longs  # [2, nodes]: where that line's label, or else its own name, starts and stops


def index(text: str) -> Index:
    """Return the index of a file's `text`, or raise `Irregular`."""
    require(text.isascii())
    data = np.frombuffer(text.encode(), np.uint8)
    start, stop, first_word = _words(data)
    heads = np.flatnonzero(data[start[first_word[:-1]]] != _HASH)
    require((np.diff(first_word)[heads] >= 3).all())
    is_node = _spell(data, start, stop, first_word[heads], b"node")
    nodes, sets = heads[is_node], heads[~is_node]
    require(_spell(data, start, stop, first_word[sets], b"infoset").all())
    require(_spell(data, start, stop, first_word[sets] + 2, b"nodes").all())
    require(len(nodes) and (np.diff(first_word)[sets] > 3).all())
    members, member_of = gather_runs(first_word, sets, skip=3)

    count, names = len(nodes), np.concatenate((first_word[nodes] + 1, members))
    begin, end = start[names], stop[names] - (data[stop[names] - 1] == _SLASH)
    require(((begin == end) | (data[end - 1] != _SLASH)).all())
    stem = _last_slash(data, begin[:count], end[:count])
    named = _first_equal(data, np.append(begin, begin[:count]), np.append(end, stem))
    require((named[:count] == np.arange(count)).all() and (named < count).all())
    listed, parent = named[count:-count], named[-count:]
    require(np.bincount(listed).max(initial=0) <= 1)

    infoset, label = np.full(count, -1), np.array([begin[:count], end[:count]])
    infoset[listed], word = member_of, first_word[sets[member_of]] + 1
    label[:, listed] = start[word], stop[word]
    spans = start[first_word[nodes] + 2], stop[first_word[nodes + 1] - 1]
    details, detail = _distinct_texts(text, data, *spans)
    endings, ending = _distinct_texts(text, data, stem, end[:count])
    return Index(details, endings, detail, ending, parent, infoset, label)


def tree_order(found: Index, endings: list[list[str]], max_depth: int) -> tuple[Longs, Longs]:
    """Return the nodes in depth-first order, and the edge to each, or raise `Irregular`.

    `endings` has, for each of the details, what each of its actions adds to a name. Edge 0 leads to
    the root, and then come each node's own edges in turn.
    """
    (roots,) = np.nonzero(found.parent == np.arange(len(found.parent)))
    require(len(roots) == 1)
    below = np.delete(np.arange(len(found.parent)), roots)
    parent = found.parent[below]
    pairs, pair = distinct_columns([found.detail[parent], found.ending[below]])
    numbers = [{ending: number for number, ending in enumerate(own)} for own in endings]
    chosen = [numbers[detail].get(found.endings[ending], -1) for detail, ending in pairs.T.tolist()]
    actions = np.array([len(own) for own in endings])[found.detail]
    # Names are distinct, so if the count is right then each action has one child.
    require(-1 not in chosen and actions.sum() == len(below))
    action, first_child = np.array(chosen, np.int64)[pair], offsets(actions)
    child = np.empty(len(below), np.int64)
    child[first_child[parent] + action] = below
    order, depth = _depth_first(int(roots[0]), first_child, child)
    require(depth <= max_depth)
    first_edge, edge = np.empty_like(order), np.zeros_like(order)
    first_edge[order] = offsets(actions[order])[:-1] + 1
    edge[below] = first_edge[parent] + action
    return order, edge[order]


def require(condition: object) -> None:
    """Raise `Irregular` unless `condition` holds."""
    if not condition:
        raise Irregular


def _words(data: np.ndarray) -> tuple[Longs, Longs, Longs]:
    """Return each word's start and stop, and the first word [lines + 1] of each line with any."""
    gaps = np.flatnonzero(data <= max(_SPACES))
    between = data[gaps]
    require(np.bincount(between, minlength=max(_SPACES) + 1)[[*_SPACES]].sum() == len(gaps))
    start, stop = np.append(0, gaps + 1), np.append(gaps, len(data))
    is_word = start < stop
    line = np.append(0, np.cumsum(between == _NEWLINE))[is_word]
    return start[is_word], stop[is_word], np.flatnonzero(np.diff(line, prepend=-1, append=-1))


def _spell(data: np.ndarray, start: Longs, stop: Longs, words: Longs, word: bytes) -> np.ndarray:
    """Return which of `words` are `word`."""
    begin = start[words]
    same = stop[words] - begin == len(word)
    for place, letter in enumerate(word):
        same &= data.take(begin + place, mode="clip") == letter
    return same


def _distinct_texts(
    text: str, data: np.ndarray, start: Longs, stop: Longs
) -> tuple[list[str], Longs]:
    """Return the spans' distinct texts in order of appearance, and each span's place among them."""
    first = _first_equal(data, start, stop)
    is_new = first == np.arange(len(first))
    spans = zip(start[is_new].tolist(), stop[is_new].tolist(), strict=True)
    return [text[begin:end] for begin, end in spans], (np.cumsum(is_new) - 1)[first]


@kernel
def _last_slash(data: np.ndarray, start: Longs, stop: Longs) -> Longs:
    """Return the place [spans] of the last slash in each span of `data` [bytes], or its start."""
    found = np.empty(len(start), np.int64)
    for span in range(len(start)):
        at = stop[span] - (stop[span] > start[span])
        while at > start[span] and data[at] != _SLASH:
            at -= 1
        found[span] = at
    return found


@kernel
def _first_equal(data: np.ndarray, start: Longs, stop: Longs) -> Longs:
    """Return for each span of `data` [bytes] the first of the [spans] that has the same bytes.

    The hash table is at most half full, and a match is always confirmed byte by byte.
    """
    size = 2
    while size < 2 * len(start):
        size *= 2
    table, first = np.zeros(size, np.int64), np.empty(len(start), np.int64)
    for span in range(len(start)):
        code, own = np.int64(0), data[start[span] : stop[span]]
        for byte in own:
            code = (code ^ np.int64(byte)) * 1099511628211  # the prime of the FNV hash
        place, other = (code ^ code >> 32) & (size - 1), -1
        while other < 0 and table[place]:
            theirs = data[start[table[place] - 1] : stop[table[place] - 1]]
            same = len(theirs) == len(own)
            for at in range(len(own) if same else 0):
                same &= own[at] == theirs[at]
            if same:
                other = table[place] - 1
            else:
                place = (place + 1) & (size - 1)
        if other < 0:
            table[place], other = span + 1, span
        first[span] = other
    return first


@kernel
def _depth_first(root: int, first_child: Longs, child: Longs) -> tuple[Longs, int]:
    """Return a tree's nodes in depth-first order [nodes], and its greatest depth.

    A node's children are its run of `child` [nodes - 1], from `first_child` [nodes + 1].
    """
    count = len(child) + 1
    order, stack = np.empty(count, np.int64), np.empty(count, np.int64)
    depth, stack[0], top, deepest = np.zeros(count, np.int64), root, 1, 0
    for place in range(count):
        top -= 1
        node = order[place] = stack[top]
        deepest = max(deepest, depth[node])
        for at in range(first_child[node + 1] - 1, first_child[node] - 1, -1):
            stack[top], depth[child[at]] = child[at], depth[node] + 1
            top += 1
    return order, deepest
