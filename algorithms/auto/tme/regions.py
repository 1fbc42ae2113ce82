"""Regions of the members' behaviour: a simplex of allowed mixtures at each information set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from games.arrays import Floats, Longs, offsets
from games.flow import Flow

_NARROWEST = 1e-8  # an LP cannot tell closer behaviours apart
_CENTRING = 0.25  # how far a cut moves from the given behaviour to the middle, so both sides shrink


class _Edge(NamedTuple):
    """Two vertices of a simplex. Each is named by the sequence whose facet lies opposite."""

    sequences: Longs  # [2]
    forms: Floats  # [2, actions]: those facets
    vertices: Floats  # [2, actions]
    shares: Floats  # [2]: how a plan's behaviour divides between them
    length: float


class Regions:
    """Numbers all members' sequences in one run, and lays a region out in one array of *facets*.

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

    def choose(self, facets: Floats, plan: Floats, blame: Floats) -> int:
        """The information set to split: one with much `blame` [information sets], and still wide.

        A product's error is blamed on all its factors, and falls fastest if all of them narrow.
        Width is measured against the distance from pure play: next to that, narrowing one factor
        alone pays, since only the half that holds the pure action tends to stay open.
        """
        chosen, score = 0, 0.0
        for infoset in np.argsort(-blame).tolist():
            if blame[infoset] <= score:
                break
            edge = self._edge(facets, infoset, plan)
            width = edge.length / max(1 - edge.vertices.min(axis=0).max(), _NARROWEST)
            if (weighted := blame[infoset] * width**0.5) > score:
                chosen, score = infoset, weighted
        return chosen

    def split(self, facets: Floats, infoset: int, plan: Floats) -> list[tuple[int, Floats]]:
        """Two regions that cover `facets`, each after the sequence whose facet it changes.

        The cut passes near the behaviour of `plan` [sequences]. One too fine to make gives none.
        """
        edge = self._edge(facets, infoset, plan)
        if edge.length < _NARROWEST:
            return []
        point = ((1 - _CENTRING) * edge.shares + _CENTRING / 2) @ edge.vertices
        one, other = edge.forms
        cut = one * (other @ point) - other * (one @ point)
        cut /= np.abs(cut).max()
        halves = []
        for sequence, form in zip(edge.sequences, (cut, -cut), strict=True):
            half = facets.copy()
            half[self.facet[sequence] : self.facet[sequence + 1]] = form
            halves.append((int(sequence), half))
        return halves

    def _edge(self, facets: Floats, infoset: int, plan: Floats) -> _Edge:
        """The edge of the simplex along which `plan` is least decided."""
        start, stop = self.first[infoset : infoset + 2]
        forms = facets[self.facet[start] : self.facet[stop]].reshape(stop - start, -1)
        vertices = np.asarray(np.linalg.inv(forms).T, np.float64)
        vertices /= vertices.sum(axis=1, keepdims=True)
        shares = np.maximum(plan[start:stop] @ forms.T, 0.0) / np.sum(forms * vertices, 1) + 1e-12
        lengths = np.abs(vertices[:, None] - vertices).max(axis=2)
        ends = np.array(divmod(np.argmax(lengths * np.outer(shares, shares)), len(forms)))
        shares = shares[ends] / shares[ends].sum()
        return _Edge(start + ends, forms[ends], vertices[ends], shares, lengths[ends[0], ends[1]])
