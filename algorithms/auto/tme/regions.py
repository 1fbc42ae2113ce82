"""Regions of the members' behaviour: a simplex of allowed mixtures at each information set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.auto.tme.tolerances import NOISE, RESOLUTION
from games.arrays import Floats, Longs, offsets
from games.flow import Flow

_CANDIDATES = 4  # splits to try at a node
_VIOLATION_WEIGHT = 1e-4  # ranks by violation alone where the duals predict no fall
_CENTRING = 0.25  # how far a cut moves from the given behaviour to the middle, so both sides shrink


class _Edges(NamedTuple):
    """Two vertices of each of some simplices, named by the sequences whose facets lie opposite."""

    sequences: Longs  # [simplices, 2]
    forms: Floats  # [simplices, 2, actions]: those facets
    vertices: Floats  # [simplices, 2, actions]
    shares: Floats  # [simplices, 2]: how a plan's behaviour divides between them
    lengths: Floats  # [simplices]


class Regions:
    """The layout of a region as one array of *facets*, with all members' sequences in one run.

    Each sequence has one facet: a linear form on the sequences of its information set, not
    negative on any plan in the region. At first that is the sequence's own probability. An empty
    sequence counts as an information set with one action.
    """

    def __init__(self, flows: Sequence[Flow]) -> None:
        self.start = offsets([flow.edges for flow in flows])[:-1]  # [members]
        actions = np.concatenate([np.r_[1, flow.actions] for flow in flows])
        parents = [
            np.r_[0, f.link_edge] + start for f, start in zip(flows, self.start, strict=True)
        ]
        self.first = offsets(actions)  # [information sets + 1]
        self.infoset = np.repeat(np.arange(len(actions)), actions)  # [sequences]
        self.parent = np.concatenate(parents)[self.infoset]  # [sequences]
        self.facet = offsets(actions[self.infoset])  # [sequences + 1]: where each one's begins
        self.whole = np.concatenate([np.eye(count).ravel() for count in actions])
        self._counts = np.unique(actions[actions > 1]).tolist()

    def choose(self, facets: Floats, plan: Floats, violation: Floats, slopes: Floats) -> list[int]:
        """Return a few information sets to split, the most promising first.

        One sign is a large `violation` [information sets] where the simplex is wide. A product's
        error is charged to all its factors, and falls fastest if all of them narrow. Width is
        measured against the distance from pure play: next to that, narrowing one factor alone
        pays, since only the half that holds the pure action tends to stay open.

        The other is how far the bounds of both halves would fall, if the bound's `slopes` in the
        facets held as far as `plan`. Either sign alone can mislead.
        """
        (weighted, fall), actions = np.zeros((2, len(violation))), np.diff(self.first)
        for count in self._counts:
            infosets = np.flatnonzero((actions == count) & (violation > 0))
            edges = self._edges(facets, infosets, count, plan)
            impure = np.maximum(1 - edges.vertices.min(axis=1).max(axis=1), RESOLUTION)
            wide = edges.lengths >= RESOLUTION
            weighted[infosets] = wide * violation[infosets] * np.sqrt(edges.lengths / impure)
            own = slopes[self.facet[edges.sequences][..., None] + np.arange(count)]
            falls = np.maximum((own * edges.forms[:, ::-1]).sum(axis=2), 0.0) * edges.shares
            fall[infosets] = np.sqrt(falls.prod(axis=1))
        both = np.argsort(-weighted * (fall + _VIOLATION_WEIGHT * weighted))[:_CANDIDATES].tolist()
        order = [*both[:1], int(weighted.argmax()), *both[1:2], int(fall.argmax()), *both[2:]]
        return [infoset for infoset in dict.fromkeys(order) if weighted[infoset] > 0][:_CANDIDATES]

    def split(self, facets: Floats, infoset: int, plan: Floats) -> list[Floats]:
        """Return two regions that cover `facets`, each with one facet changed.

        The cut passes near the behaviour of `plan` [sequences].
        """
        count = self.first[infoset + 1] - self.first[infoset]
        edge = self._edges(facets, np.array([infoset]), count, plan)
        point = ((1 - _CENTRING) * edge.shares[0] + _CENTRING / 2) @ edge.vertices[0]
        one, other = edge.forms[0]
        cut = one * (other @ point) - other * (one @ point)
        cut /= np.abs(cut).max()
        halves = []
        for sequence, form in zip(edge.sequences[0], (cut, -cut), strict=True):
            half = facets.copy()
            half[self.facet[sequence] : self.facet[sequence + 1]] = form
            halves.append(half)
        return halves

    def _edges(self, facets: Floats, infosets: Longs, actions: int, plan: Floats) -> _Edges:
        """Find the edge where `plan` is least decided, for `infosets` with so many `actions`."""
        sequences = self.first[infosets, None] + np.arange(actions)
        forms = facets[self.facet[sequences][..., None] + np.arange(actions)]
        vertices = np.asarray(np.linalg.inv(forms), np.float64).transpose(0, 2, 1)
        vertices /= vertices.sum(axis=2, keepdims=True)
        heights = np.maximum((forms * plan[sequences][:, None]).sum(axis=2), 0.0)
        shares = heights / (forms * vertices).sum(axis=2) + NOISE
        lengths = np.abs(vertices[:, :, None] - vertices[:, None]).max(axis=-1)
        undecided = (lengths * shares[:, None] * shares[:, :, None]).reshape(-1, actions**2)
        one, other = np.divmod(undecided.argmax(axis=1), actions)
        each = np.arange(len(infosets))
        ends = each[:, None], np.column_stack([one, other])
        shares = shares[ends] / shares[ends].sum(axis=1, keepdims=True)
        return _Edges(
            sequences[ends], forms[ends], vertices[ends], shares, lengths[each, one, other]
        )
