"""Random perturbations of a lottery, which restart the local search from somewhere new."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from algorithms.analysis.compression.ascent import Profiles
from algorithms.model.terms import Side
from games.arrays import Bools, offsets

_DEPTHS, _PARTS = 12, 24  # the most that are tried, and the most at each
_EARLY = 0.5  # each depth is this much less likely than the one before to be where a branch starts


class Perturber:
    """Randomises parts of a side's behaviour strategies."""

    def __init__(self, side: Side, rng: np.random.Generator) -> None:
        self._rng = rng
        starts = offsets([flow.edges for flow in side.flows])[:-1]
        self._terms = side.sequences + starts[:, None]
        # By decision, with one more before each member's for their empty sequence.
        self._actions = np.concatenate([np.r_[1, flow.actions] for flow in side.flows])
        self._depth = np.concatenate([np.r_[-1, depth] for depth in side.depths])
        self._decision = np.arange(len(self._actions)).repeat(self._actions)
        links = (np.r_[0, f.link_edge] + start for f, start in zip(side.flows, starts, strict=True))
        self._parent = self._decision[np.concatenate([*links])]

    def with_random_decisions(self, profiles: Profiles) -> Profiles:
        """Return `profiles` with random behaviour at a random subset of the decisions."""
        size = len(self._actions), len(profiles.weights)
        return self._randomized(profiles, self._rng.random(size) < self._rng.uniform(0.0, 0.8) ** 2)

    def with_new_branch(self, profiles: Profiles, donor: Profiles) -> Profiles:
        """Return `profiles` with one branch randomised, or copied from the shuffled `donor`."""
        rng, count = self._rng, len(donor.weights)
        level = self.branches[min(rng.geometric(_EARLY), len(self.branches)) - 1]
        branch = level[rng.integers(len(level))][:, None]
        behaviour = np.where(branch, donor.behaviour[:, rng.permutation(count)], profiles.behaviour)
        random = rng.random((len(self._actions), count)) < rng.choice([0.0, 0.5, 1.0])
        random &= branch[offsets(self._actions)[:-1]]
        return self._randomized(Profiles(profiles.weights, behaviour), random)

    @cached_property
    def branches(self) -> list[Bools]:
        """For each of the first depths that divide the game anew, its parts [parts, sequences].

        A part is the decisions from that depth on that terms join. Parts are nearly separate
        problems, and a fresh start seldom gets them all right.
        """
        count, own = len(self._depth), self._decision[self._terms]
        ends = np.hstack([[np.arange(count), self._parent], *([own[0], row] for row in own[1:])])
        levels: list[Bools] = []
        for depth in np.unique(self._depth)[1:][:_DEPTHS]:
            late = self._depth >= depth
            joined = ends[:, late[ends].all(axis=0)]
            links = csr_array((np.ones(joined.shape[1]), tuple(joined)), (count, count))
            part = connected_components(links, directed=False)[1]
            labels, sizes = np.unique(part[late], return_counts=True)
            largest = labels[np.argsort(-sizes, kind="stable")[:_PARTS]]
            if not levels or len(largest) > len(levels[-1]):
                levels.append(largest[:, None] == part[self._decision])
        return levels or [np.ones((1, len(self._decision)), np.bool_)]

    def _randomized(self, profiles: Profiles, random: Bools) -> Profiles:
        """Randomise where `random` [decisions, profiles] is set, and keep all weights positive."""
        weights, behaviour = profiles
        noise = self._rng.random(behaviour.shape) ** 3 + 1e-9
        behaviour = np.where(random[self._decision], noise, behaviour)
        behaviour /= np.add.reduceat(behaviour, offsets(self._actions)[:-1])[self._decision]
        return Profiles(np.maximum(weights, 0.1 / len(weights)), behaviour)
