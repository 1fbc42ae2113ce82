"""Improve every profile of a lottery at once, against the other side's best replies.

Each step moves all behaviours and the weights along their regrets against the latest reply. The
regrets are smoothed over time and scaled at each information set by their own size, so a rare
situation learns as fast as a common one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from games.arrays import Floats, frozen, offsets
from games.flow import Flow
from games.kernel import kernel

Singles = NDArray[np.float32]  # twice as many fit a vector register, and the steps are rough anyway

_single, _index = np.float32, np.uint32
_MOMENTUM, _MEMORY = 0.9, 0.99
_NO_SIZE, _NO_MOMENTUM = 1e-22, 1e-28  # in place of 0: sums that decay into subnormals are slow
_LEAST = 0.02  # a share moves in proportion to itself plus this, so it can leave 0 and reach it


class Profiles(NamedTuple):
    """A lottery over profiles. Sequences are numbered across the members."""

    weights: Floats  # [profiles]
    behaviour: np.ndarray  # [sequences, profiles]

    @classmethod
    def of(cls, side: Side, weights: Floats, plans: list[JointPlan]) -> "Profiles":
        """Convert a lottery over joint realization `plans` to behaviour strategies."""
        rows = [np.concatenate([*map(Flow.behaviour, side.flows, plan)]) for plan in plans]
        return cls(weights, np.array(rows).T)

    def plans(self, side: Side) -> list[JointPlan]:
        """Return each profile as a joint realization plan."""
        members = np.split(self.behaviour, offsets([flow.edges for flow in side.flows])[1:-1])
        return [
            tuple(
                flow.realize(own[:, entry]) for flow, own in zip(side.flows, members, strict=True)
            )
            for entry in range(len(self.weights))
        ]


class Ascent:
    """Gradient ascent with momentum on a lottery of profiles, for a side of two or more."""

    def __init__(self, side: Side, start: Profiles) -> None:
        first = offsets([flow.edges for flow in side.flows])
        infosets = [
            np.column_stack((flow.link_edge, flow.first_edge[:-1], flow.first_edge[1:])) + root
            for flow, root in zip(side.flows, first, strict=False)
        ]
        # Unsigned, since Numba tests a signed index for wrapping around at every access.
        self._infosets = frozen(np.concatenate(infosets), _index)  # parent, first action and end
        self._terms = frozen(side.sequences.T + first[:-1], _index)  # [terms, members]
        # No sequence is quite ruled out, so a member also learns where the partners never lead.
        self._floor = _single(1e-18 ** (1 / side.members))
        self.weights = start.weights / start.weights.sum()
        self.behaviour = np.array(start.behaviour, _single, order="C")
        self._plans = np.ones_like(self.behaviour)
        self._values, self._momentum = np.zeros_like(self.behaviour), np.zeros_like(self.behaviour)
        self._size = np.zeros((len(self._infosets), len(self.weights)), _single)
        self._weight_state = np.zeros(len(self.weights)), np.zeros(1)  # their drift, and its size
        self._steps = 0
        self._sums: Profiles | None = None

    def add_to_mean(self) -> None:
        """Count the present lottery in the `mean`."""
        if self._sums is None:
            self._sums = Profiles(np.zeros_like(self.weights), np.zeros_like(self.behaviour))
        self._sums.weights[:] += self.weights
        self._sums.behaviour[:] += self.behaviour

    def mean(self) -> Profiles:
        """The mean of the lotteries remembered, or else the present one."""
        weights, behaviour = self._sums or (self.weights, self.behaviour)
        return Profiles(weights / weights.sum(), behaviour / _single(weights.sum()))

    def reach(self) -> Floats:
        """The probability [terms] that the lottery plays each term, to single precision."""
        _realize(self._infosets, self.behaviour, self._floor, self._plans)
        return _reach(self._terms, self._plans, self.weights.astype(_single))

    def step(self, objective: Floats, rate: float, reweigh: bool) -> None:
        """Move shares by about `rate` to earn more of `objective` [terms]. Call `reach` first."""
        self._steps += 1
        rate *= (1 - _MEMORY**self._steps) / (1 - _MOMENTUM**self._steps)
        _utilities(self._terms, self._plans, objective, self._values)
        _update_behaviour(
            self._infosets, self._values, self._momentum, self._size, _single(rate), self.behaviour
        )
        _update_weights(self._values[0], *self._weight_state, rate * reweigh, self.weights)


@kernel
def _realize(infosets: np.ndarray, behaviour: Singles, floor: np.float32, plans: Singles) -> None:
    """Write the realization plans of `behaviour` to `plans`. Both are [sequences, profiles]."""
    for infoset in range(len(infosets)):
        parent = infosets[infoset, 0]
        for action in range(infosets[infoset, 1], infosets[infoset, 2]):
            for k in range(plans.shape[1]):
                plans[action, k] = max(plans[parent, k] * behaviour[action, k], floor)


@kernel
def _reach(terms: np.ndarray, plans: Singles, weights: Singles) -> Floats:
    """Return the lottery's probability [terms] of playing each term.

    `terms` [terms, members] holds sequence numbers, `plans` is [sequences, profiles], and `weights`
    is [profiles].
    """
    reach, product = np.empty(len(terms)), np.empty_like(weights)
    count, last = _index(len(weights)), terms.shape[1] - 1
    for term in range(len(terms)):
        first, final = terms[term, 0], terms[term, last]
        for k in range(count):
            product[k] = weights[k] * plans[first, k] * plans[final, k]
        for member in range(1, last):
            for k in range(count):
                product[k] *= plans[terms[term, member], k]
        even = odd = _single(0.0)  # two sums, so that one addition need not wait for the last
        for k in range(count // 2):
            even += product[2 * k]
            odd += product[2 * k + 1]
        reach[term] = even + odd + (product[count - 1] if count % 2 else 0.0)
    return reach


@kernel
def _utilities(terms: np.ndarray, plans: Singles, objective: Floats, values: Singles) -> None:
    """Write to `values` the gradient of `objective` [terms] in each profile's sequences.

    `terms` is [terms, members], and `plans` and `values` are [sequences, profiles].
    """
    members, count = terms.shape[1], plans.shape[1]
    values[:] = 0.0
    product = np.empty(count, np.float32)
    for term in range(len(terms)):
        if objective[term] == 0:
            continue
        gain = _single(objective[term])
        for member in range(members):
            own, partner = terms[term, member], terms[term, int(member == 0)]
            for k in range(count):
                product[k] = gain * plans[partner, k]
            for other in range(int(member == 0) + 1, members):
                for k in range(count if other != member else 0):
                    product[k] *= plans[terms[term, other], k]
            for k in range(count):
                values[own, k] += product[k]


@kernel
def _update_behaviour(
    infosets: np.ndarray,
    values: Singles,
    momentum: Singles,
    size: Singles,
    rate: np.float32,
    behaviour: Singles,
) -> None:
    """Move `behaviour` along the `momentum` of its regrets, divided by their running `size`.

    `infosets` [infosets, 3] holds each one's parent, first action and end, with parents first.
    `size` is [infosets, profiles], and the other arrays are [sequences, profiles]. `values` is
    backed up in place. Each information set's behaviour remains a distribution.
    """
    count = behaviour.shape[1]
    expected, spread = np.empty(count, np.float32), np.empty(count, np.float32)
    total = np.empty(count, np.float32)
    for infoset in range(len(infosets) - 1, -1, -1):
        parent, start, stop = infosets[infoset, 0], infosets[infoset, 1], infosets[infoset, 2]
        for k in range(count):
            expected[k], spread[k], total[k] = 0.0, _NO_SIZE, 0.0
        for action in range(start, stop):
            for k in range(count):
                expected[k] += behaviour[action, k] * values[action, k]
        for action in range(start, stop):
            for k in range(count):
                regret = values[action, k] - expected[k]
                change = regret - momentum[action, k] + _single(_NO_MOMENTUM)
                momentum[action, k] += _single(1 - _MOMENTUM) * change
                spread[k] += abs(regret)
        for k in range(count):
            values[parent, k] += expected[k]
        for k in range(count):
            size[infoset, k] += _single(1 - _MEMORY) * (spread[k] - size[infoset, k])
            spread[k] = rate / size[infoset, k]
        for action in range(start, stop):
            for k in range(count):
                move = spread[k] * momentum[action, k] * (behaviour[action, k] + _single(_LEAST))
                behaviour[action, k] = max(behaviour[action, k] + move, _single(0.0))
                total[k] += behaviour[action, k]
        even = _single(1 / (stop - start))
        for action in range(start, stop):
            for k in range(count):
                behaviour[action, k] = behaviour[action, k] / total[k] if total[k] > 0 else even


@kernel
def _update_weights(
    earned: Singles, momentum: Floats, size: Floats, rate: float, weights: Floats
) -> None:
    """Move the `weights` [profiles] towards the profiles that `earned` [profiles] most.

    `momentum` [profiles] and `size` [1] are running means. The weights remain a distribution.
    """
    mean = spread = total = 0.0
    for k in range(len(weights)):
        mean += weights[k] * earned[k]
    for k in range(len(weights)):
        momentum[k] += (1 - _MOMENTUM) * (earned[k] - mean - momentum[k])
        spread += abs(earned[k] - mean) / len(weights)
    size[0] += (1 - _MEMORY) * (spread + _NO_SIZE - size[0])
    for k in range(len(weights)):
        move = min(max(0.5 * rate * momentum[k] / size[0], -1.0), 1.0)
        weights[k] = max(weights[k] * np.exp(move), _LEAST * rate / len(weights))
        total += weights[k]
    for k in range(len(weights)):
        weights[k] /= total
