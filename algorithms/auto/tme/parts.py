"""Split a game into parts that share no decision, as a public deal at the start does.

The value is the sum of the parts' values. One search tree over them all would grow as the product
of theirs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side, TermGame
from games.arrays import Bools, distinct_columns, frozen, offsets
from games.flow import Flow

_MOST_PARTS = 256  # each has a share of the gap, and a cost in every iteration


@dataclass(frozen=True, eq=False)
class Part:
    """A part of a game that shares no decision with the rest.

    Its `game` is in the whole game's scaled units, and its sides do not map to the problem's.
    """

    game: TermGame
    kept: Sequence[Bools]  # for each member, which of their sequences in the whole game it has


def split(game: TermGame) -> list[Part]:
    """Split `game` into at least one part. Their scaled payoffs add up to the whole game's."""
    flows, payoff = (*game.team.flows, *game.opponent.flows), game.payoff.tocoo()
    played = np.vstack([game.team.sequences[:, payoff.row], payoff.col])  # [players, entries]
    entry_part, sequence_parts = _label(flows, played)
    parts = []
    for part in range(entry_part.max(initial=0) + 1):
        kept = [np.r_[True, own[1:] == part] for own in sequence_parts]
        inside = entry_part == part
        local = [(np.cumsum(own) - 1)[row[inside]] for own, row in zip(kept, played, strict=True)]
        terms, rows = distinct_columns(local[:-1])
        team = _side(game.team, kept[:-1], terms)
        opponent = _side(game.opponent, kept[-1:], np.arange(kept[-1].sum())[None])
        matrix = csr_array((payoff.data[inside], (rows, local[-1])), (team.terms, opponent.terms))
        parts.append(Part(TermGame(team, opponent, matrix, game.scale, 0.0), kept[:-1]))
    return parts


def joined(parts: Sequence[Part], plans: Sequence[JointPlan]) -> JointPlan:
    """Return the whole game's plan that follows one of `plans` in each part."""
    whole = tuple(np.zeros(len(kept)) for kept in parts[0].kept)
    for part, plan in zip(parts, plans, strict=True):
        for target, kept, own in zip(whole, part.kept, plan, strict=True):
            target[kept] = own
    return whole


def _label(flows: Sequence[Flow], played: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Find the part of each payoff entry, and of each player's sequences.

    A sequence is tied to its siblings, its parent and the entries that it is `played` in. The
    empty sequence, which every part has, is tied to nothing.
    """
    start = offsets([flow.edges for flow in flows])
    entries, ties = start[-1] + np.arange(played.shape[1]), []
    for flow, first, own in zip(flows, start, played, strict=False):
        sequences = first + np.arange(1, flow.edges)
        sibling, parent = (e.repeat(flow.actions) for e in (flow.first_edge[:-1], flow.link_edge))
        for one, other in ((sequences, sibling), (sequences, parent), (entries, own)):
            ties.append(np.array([one, first + other])[:, other > 0])
    ends, size = np.hstack(ties), start[-1] + len(entries)
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), (size, size))
    count, component = connected_components(graph, directed=False)
    # Decisions that never affect the payoff go to the first part.
    part, paying = np.zeros(count, np.int64), np.unique(component[entries])
    part[paying] = np.arange(len(paying)) % _MOST_PARTS
    *sequence_parts, entry_part = np.split(part[component], start[1:])
    return entry_part, sequence_parts


def _side(side: Side, kept: Sequence[Bools], sequences: np.ndarray) -> Side:
    flows = tuple(_narrowed(flow, own) for flow, own in zip(side.flows, kept, strict=True))
    return replace(side, flows=flows, depths=(), reduced=(), sequences=frozen(sequences))


def _narrowed(flow: Flow, kept: Bools) -> Flow:
    """Return the sequence form with only the `kept` sequences, which include each one's parent."""
    actions = np.bincount(flow.edge_decision[kept][1:], minlength=flow.decisions)
    parents = (np.cumsum(kept) - 1)[flow.link_edge]
    return Flow.sequence_form(actions[actions > 0], parents[actions > 0])
