"""Regions of the members' behaviour: a simplex of allowed mixtures at each information set."""

from collections.abc import Sequence

import numpy as np

from games.arrays import Floats, offsets
from games.flow import Flow

_NARROWEST = 1e-8  # an LP cannot tell closer behaviours apart
_CENTRING = 0.25  # how far a cut moves from the given behaviour to the middle, so both sides shrink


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

    def split(self, facets: Floats, infoset: int, plan: Floats) -> list[tuple[int, Floats]]:
        """Two regions that cover `facets`, each after the sequence whose facet it changes.

        The cut passes near the behaviour of `plan` [sequences], and across the edge of the simplex
        along which that is least decided. A simplex too narrow to cut gives none.
        """
        start, stop = self.first[infoset : infoset + 2]
        forms = facets[self.facet[start] : self.facet[stop]].reshape(stop - start, -1)
        vertices = np.linalg.inv(forms)
        vertices /= vertices.sum(axis=0)
        shares = np.maximum(forms @ plan[start:stop], 0.0) / np.diag(forms @ vertices) + 1e-12
        lengths = np.abs(vertices[:, :, None] - vertices[:, None, :]).max(axis=0)
        one, other = divmod(int(np.argmax(lengths * np.outer(shares, shares))), len(forms))
        if lengths[one, other] < _NARROWEST:
            return []
        share = (1 - _CENTRING) * shares[one] / (shares[one] + shares[other]) + _CENTRING / 2
        point = share * vertices[:, one] + (1 - share) * vertices[:, other]
        cut = forms[one] * (forms[other] @ point) - forms[other] * (forms[one] @ point)
        cut /= np.abs(cut).max()
        halves = []
        for sequence, form in ((start + one, cut), (start + other, -cut)):
            half = facets.copy()
            half[self.facet[sequence] : self.facet[sequence + 1]] = form
            halves.append((int(sequence), half))
        return halves
