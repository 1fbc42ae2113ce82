"""The game as a spectator sees it: every move, but no private card.

A *point* is the nodes that share their mover, the labels of all moves so far, and the chance
outcomes that no player confuses. Its *rows* are the mover's information sets there, that is, their
private types, and a *cell* is an action in a row. A *step* is one action label at a point. It leads
to one point, or to several if chance then shows something.
"""

from typing import NamedTuple

import numpy as np

from games.arrays import Bools, Floats, distinct_columns, gather_runs, offsets, totals
from games.kernel import kernel
from games.model import CHANCE, LEAF, Game, Tree


class Points(NamedTuple):
    """A game's public decision points, with their steps and cells, as arrays.

    Parents come before children, and cells are in order of point, row and action. Information sets
    and sequences are numbered across the players.
    """

    labels: list[str]  # of the actions
    actor: np.ndarray  # [points]: LEAF where the game is over
    links: np.ndarray  # [2, links]: a step, or -1 for the start, and a point that it leads to
    hidden: Bools  # [points, players]: who may fail to tell the point's moves apart
    step_point: np.ndarray
    step_label: np.ndarray
    cell_step: np.ndarray
    cell_infoset: np.ndarray
    cell_sequence: np.ndarray
    node_point: np.ndarray  # -1 for chance; empty if the game has no tree, as is `node_cell`
    node_cell: np.ndarray  # the cell that leads straight to the node, or -1

    @classmethod
    def of(cls, game: Game) -> "Points":
        """Group the nodes of `game`, or the turns of a game without a tree, into points."""
        numbers: dict[str, int] = {}
        sequence_label = np.array(
            [
                numbers.setdefault(label, len(numbers))
                for player in game.players
                for actions in (("",), *player.action_labels)
                for label in actions
            ]
        )
        return (_on_tree if game.tree else _on_flows)(game, list(numbers), sequence_label)

    @property
    def cell_point(self) -> np.ndarray:
        """The point [cells] that each cell belongs to."""
        return self.step_point[self.cell_step]

    @property
    def cell_row(self) -> np.ndarray:
        """The row [cells] that each cell belongs to, numbered across all points."""
        new = (np.diff(self.cell_point, prepend=-1) != 0) | (
            np.diff(self.cell_infoset, prepend=-1) != 0
        )
        return np.cumsum(new) - 1

    def seat(self, game: Game) -> np.ndarray:
        """Return `actor` [points] with a forgetful player in place of their members."""
        return np.r_[game.owners or range(game.seats), LEAF, CHANCE][self.actor]

    def hidden_from_seat(self, game: Game) -> Bools:
        """Return `hidden` [points, seats], where a seat may be confused if any member may."""
        members = (list(game.players_of([seat + 1])) for seat in range(game.seats))
        return np.column_stack([self.hidden[:, own].any(axis=1) for own in members])

    def histories(self) -> list[str]:
        """The moves that lead to each point."""
        histories = [""] * len(self.actor)
        for step, point in self.links.T.tolist():
            if step >= 0 and len(self.node_point):
                move = self.labels[self.step_label[step]]
                histories[point] = f"{histories[self.step_point[step]]} {move}".lstrip()
        return histories

    def masses(self, tree: Tree, leaf_mass: Floats) -> tuple[Floats, Floats]:
        """The probability of each cell and of each point, from that of each leaf."""
        mass = _node_probabilities(tree, leaf_mass)
        return (
            totals(self.node_cell + 1, mass, len(self.cell_step) + 1)[1:],
            totals(self.node_point + 1, mass, len(self.actor) + 1)[1:],
        )


def _numbering(game: Game) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each player's first information set, and each of those sets' first and last sequences."""
    flows = [player.flow for player in game.players]
    starts = offsets([flow.edges for flow in flows])
    runs = [flow.first_edge + start for flow, start in zip(flows, starts, strict=False)]
    first, end = (np.concatenate([run[part] for run in runs]) for part in (np.s_[:-1], np.s_[1:]))
    return offsets([flow.decisions for flow in flows]), first, end


def _on_tree(game: Game, labels: list[str], sequence_label: np.ndarray) -> Points:
    tree = game.tree
    assert tree is not None
    first_infoset, first_sequence, _ = _numbering(game)
    infoset = np.where(tree.actor >= 0, first_infoset[np.maximum(tree.actor, 0)] + tree.infoset, -1)
    moved = 1 + np.flatnonzero(infoset[tree.parent[1:]] >= 0)
    movers = tree.parent[moved]
    sequence = first_sequence[infoset[movers]] + tree.action[moved]
    label, node_cell = np.full(len(infoset), -1), np.full(len(infoset), -1)
    label[moved] = sequence_label[sequence]
    node_point, node_step = _group(tree, label, _outcomes(tree, infoset))
    cells, node_cell[moved] = distinct_columns(
        [node_point[movers], infoset[movers], sequence, node_step[moved]]
    )
    steps = distinct_columns([node_step[moved], node_point[movers], label[moved]])[0]
    stops = np.flatnonzero(node_point >= 0)
    examples = stops[np.unique(node_point[stops], return_index=True)[1]]
    actor, arrival = tree.actor[examples], node_step[examples]
    rows = distinct_columns([cells[1], cells[0]])[0]
    hidden = _hidden(rows, actor, arrival, steps[1].copy(), len(game.players))
    links = np.array([arrival, np.arange(len(actor))])
    step_point, step_label = steps[1:]
    _, cell_infoset, cell_sequence, cell_step = cells
    return Points(
        *(labels, actor, links, hidden, step_point, step_label),
        *(cell_step, cell_infoset, cell_sequence, node_point, node_cell),
    )


def _on_flows(game: Game, labels: list[str], sequence_label: np.ndarray) -> Points:
    """With no tree, a point is a player's turn, whatever came before, and nobody sees a move."""
    first_infoset, first, end = _numbering(game)
    owner = np.repeat(np.arange(len(game.players)), np.diff(first_infoset))
    (_, actor), point = distinct_columns([np.concatenate([p.depth for p in game.players]), owner])
    order = np.argsort(point, kind="stable")
    sequence, row = gather_runs(np.column_stack((first, end)).ravel(), 2 * order)
    (step_point, step_label), step = distinct_columns([point[order[row]], sequence_label[sequence]])
    links = np.array([np.arange(-1, len(step_point)), np.r_[0, step_point + 1]])
    hidden, none = np.ones((len(actor) + 1, len(game.players)), np.bool_), np.zeros(0, int)
    return Points(
        *(labels, np.r_[actor, LEAF], links, hidden, step_point, step_label),
        *(step, order[row], sequence, none, none),
    )


@kernel
def _outcomes(tree: Tree, infoset: np.ndarray) -> np.ndarray:
    """Label the decisions that directly follow chance, given each node's `infoset` [nodes].

    Two get the same label [nodes] if some player may confuse their chance outcomes. Other nodes get
    -1.
    """
    entry, representative = np.full(len(infoset), -1), np.arange(len(infoset))
    met = np.full(infoset.max() + 1, -1)  # an entry above each information set
    for node in range(1, len(entry)):
        parent = tree.parent[node]
        entry[node] = node if tree.actor[parent] == CHANCE else entry[parent]
        if infoset[node] < 0:
            continue
        one, other = entry[node], met[infoset[node]]
        met[infoset[node]] = one
        while one >= 0 and other >= 0:  # outcomes that are confused make the earlier ones so too
            first, second = _find_root(representative, one), _find_root(representative, other)
            if first == second:
                break
            representative[max(first, second)] = min(first, second)
            one, other = _earlier(tree, entry, one), _earlier(tree, entry, other)
    for node in range(len(entry)):
        entry[node] = (
            _find_root(representative, node) if entry[node] == node and infoset[node] >= 0 else -1
        )
    return entry


@kernel
def _earlier(tree: Tree, entry: np.ndarray, node: int) -> int:
    """The outcome before the run of chance moves that leads to `node`, or -1."""
    while node > 0 and tree.actor[tree.parent[node]] == CHANCE:
        node = tree.parent[node]
    return entry[tree.parent[node]] if node > 0 else -1


@kernel
def _find_root(representative: np.ndarray, item: int) -> int:
    """Return the root of `item` in a union-find forest [nodes], halving the path to it."""
    while representative[item] != item:
        representative[item] = representative[representative[item]]
        item = representative[item]
    return item


@kernel
def _group(tree: Tree, label: np.ndarray, outcome: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's point and the last step before it, both [nodes] and -1 for none.

    `label` [nodes] is that of the move into each node, and `outcome` [nodes] is from `_outcomes`.
    """
    point, step = np.full(len(label), -1), np.full(len(label), -1)
    actor = tree.actor.astype(np.int64)
    points, steps = {(-2, 0, 0): 0}, {(-2, 0): 0}  # these first keys only give the types
    for node in range(len(label)):
        if label[node] >= 0:
            move = (point[tree.parent[node]], label[node])
            if move not in steps:
                count = len(steps) - 1
                steps[move] = count
            step[node] = steps[move]
        elif node > 0:
            step[node] = step[tree.parent[node]]
        if tree.actor[node] != CHANCE:
            key = (step[node], actor[node], outcome[node])
            if key not in points:
                count = len(points) - 1
                points[key] = count
            point[node] = points[key]
    return point, step


@kernel
def _hidden(
    rows: np.ndarray, actor: np.ndarray, arrival: np.ndarray, step_point: np.ndarray, players: int
) -> Bools:
    """Return whether [points, players] paths to one of a player's information sets part there.

    `rows` [2, rows] holds sorted (information set, point) pairs. `actor` and `arrival` [points] are
    each point's mover and the step into it, and `step_point` [steps] is where each step starts.
    """
    hidden = np.zeros((len(actor), players), np.bool_)
    visitor, taken = np.full(len(actor), -1), np.full(len(actor), -1)
    for row in range(rows.shape[1]):
        infoset, point = rows[0, row], rows[1, row]
        player = np.int64(actor[point])
        while arrival[point] >= 0:
            step = arrival[point]
            point = step_point[step]
            if visitor[point] == infoset:
                if taken[point] != step:
                    hidden[point, player] = True
                break
            visitor[point], taken[point] = infoset, step
    return hidden


@kernel
def _node_probabilities(tree: Tree, leaf_mass: Floats) -> Floats:
    """Return the probability [nodes] of each node: the sum of `leaf_mass` [leaves] below it."""
    mass, leaf = np.zeros(len(tree.parent)), len(leaf_mass)
    for node in range(len(mass) - 1, -1, -1):
        if tree.actor[node] == LEAF:
            leaf -= 1
            mass[node] = leaf_mass[leaf]
        if node > 0:
            mass[tree.parent[node]] += mass[node]
    return mass
