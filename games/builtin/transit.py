"""The transit game (Bosansky et al. 2015), as Davis, Waugh and Bowling 2019 constrain it.

An evader crosses a grid that a patroller guards. Each sees only their own cell and the step, so a
strategy is a flow over (step, cell, move). A leaf is one product of the two players' flows.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from games.arrays import frozen
from games.builtin.family import Family
from games.constraints import Constraint, Term
from games.flow import Flow
from games.model import Game, Player
from games.specs import Option

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOVES = {  # (columns, rows); north is towards row 0
    "stay": (0, 0),
    "N": (0, -1),
    "NE": (1, -1),
    "E": (1, 0),
    "SE": (1, 1),
    "S": (0, 1),
    "SW": (-1, 1),
    "W": (-1, 0),
    "NW": (-1, -1),
}
_FAILURE = 0.1
_ENCOUNTER, _ESCAPE, _DELAY = 1.0, -1.0, 0.02  # to the patroller

Cell = tuple[int, int]
Arrivals = dict[Cell, list[tuple[int, float]]]  # the edges into each cell, and their probabilities


class _GridPlayer(NamedTuple):
    """A player's strategy space, with the map from their flow to where they are."""

    player: Player
    presence: "csr_array"  # [(step, column, row), edges]: the chance of being there after the step


def _build(name: str, width: int, risk: float | None) -> Game:
    from scipy.sparse import coo_array

    columns, steps = 2 * width, _steps(width)
    patroller = _grid_player("Patroller", width, [(width - 1, 0)], leaves_at=None)
    evader = _grid_player(
        "Evader", width, [(0, row) for row in range(width)], leaves_at=columns - 1
    )
    escaped = np.tile(np.repeat(np.arange(columns) == columns - 1, width), steps)
    meetings = coo_array(patroller.presence.T @ evader.presence)
    blocks = [(meetings.row, meetings.col, meetings.data, _ENCOUNTER)]
    for where, payoff in ((escaped, _ESCAPE), (~escaped, _DELAY)):
        probabilities = where @ evader.presence
        edges = np.flatnonzero(probabilities)
        blocks.append((np.zeros_like(edges), edges, probabilities[edges], payoff))
    *sequences, chance, payoffs = np.hstack([np.broadcast_arrays(*block) for block in blocks])
    return Game(
        name,
        (patroller.player, evader.player),
        frozen(sequences),
        frozen(chance, np.float64),
        frozen([payoffs, -payoffs], np.float64),
        constraints=() if risk is None else (_risk(patroller, width, risk),),
    )


def _grid_player(name: str, width: int, starts: list[Cell], leaves_at: int | None) -> _GridPlayer:
    """Build a player who picks one of `starts`, and moves until column `leaves_at`."""
    from scipy.sparse import csr_array

    steps = _steps(width)
    labels: list[str] = []
    actions: list[tuple[str, ...]] = []
    depths: list[int] = []
    links: list[tuple[int, int, float]] = []
    presence: list[tuple[int, int, float]] = []
    arrivals: Arrivals = {starts[0]: [(0, 1.0)]}
    edges = 1
    if leaves_at is not None:
        labels, actions, depths = ["start"], [tuple(f"row {row}" for _, row in starts)], [0]
        links, edges = [(0, 0, 1.0)], 1 + len(starts)
        arrivals = {cell: [(edge, 1.0)] for edge, cell in enumerate(starts, 1)}
    for step in range(steps + 1):
        following: Arrivals = {}
        for cell, inflow in sorted(arrivals.items()):
            here = inflow
            if step < steps and cell[0] != leaves_at:
                moves = _moves(cell, width)
                links += [(len(labels), edge, probabilities) for edge, probabilities in inflow]
                labels.append(f"step {step + 1} at {cell[0]},{cell[1]}")
                actions.append(tuple(moves))
                depths.append(step + 1)
                # The flow out of a cell says the same as the flow in, with half as many edges.
                here = [(edge, 1.0) for edge in range(edges, edges + len(moves))]
                for edge, target in enumerate(moves.values(), edges):
                    failure = _FAILURE if target != cell else 0.0
                    following.setdefault(target, []).append((edge, 1.0 - failure))
                    if failure:
                        following.setdefault(cell, []).append((edge, failure))
                edges += len(moves)
            if step:
                presence += [
                    (_place(step, cell, width), edge, probabilities) for edge, probabilities in here
                ]
        arrivals = following
    flow = Flow.of([len(own) for own in actions], *zip(*links, strict=True))
    places, used, weights = zip(*presence, strict=True)
    return _GridPlayer(
        Player(name, flow, frozen(depths), tuple(labels), tuple(actions)),
        csr_array((weights, (places, used)), shape=(steps * 2 * width**2, edges)),
    )


def _moves(cell: Cell, width: int) -> dict[str, Cell]:
    targets = {move: (cell[0] + east, cell[1] + south) for move, (east, south) in _MOVES.items()}
    return {m: t for m, t in targets.items() if 0 <= t[0] < 2 * width and 0 <= t[1] < width}


def _risk(patroller: _GridPlayer, width: int, bound: float) -> Constraint:
    """Return the constraint on the probability that the patroller ends away from its base."""
    steps, player = _steps(width), patroller.player
    away = np.arange(patroller.presence.shape[0]) >= _place(steps, (0, 0), width)
    away[_place(steps, (width - 1, 0), width)] = False
    probabilities = away @ patroller.presence
    terms = (
        Term(1, player.infoset_labels[infoset], action, float(probabilities[edge]))
        for infoset in np.flatnonzero(player.depth == steps).tolist()
        for edge, action in enumerate(
            player.action_labels[infoset], player.flow.first_edge[infoset]
        )
        if probabilities[edge]
    )
    return Constraint("risk", tuple(terms), at_most=bound)


def _place(step: int, cell: Cell, width: int) -> int:
    return ((step - 1) * 2 * width + cell[0]) * width + cell[1]


def _steps(width: int) -> int:
    return 2 * width + 4


def _leaves(width: int, risk: float | None) -> int:
    """Bound the number of leaves from above.

    At most 9 edges of each player meet in a cell, or 17 in the last column or step.
    """
    cells, steps = 2 * width**2, _steps(width)
    return (9 * 9 + 2 * 9) * cells * steps + 17 * 17 * (cells + width * steps)


TRANSIT = Family(
    "transit",
    "the transit game: a patroller (seat 1) guards a grid that an evader (seat 2) crosses",
    (
        Option("width", int, 8, "rows; there are twice as many columns", 1, always_shown=True),
        Option("risk", float, None, "bound on the chance of ending away from the base", 0, 1),
    ),
    _leaves,
    _build,
)
