"""Choose the actions to leave out, so that the subset program fits a budget and loses little."""

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.oracles.exact.subset.layout import Layout
from algorithms.oracles.exact.subset.program import SubsetProgram
from algorithms.runtime.clock import deadline
from algorithms.runtime.context import Context
from algorithms.runtime.pool import Separately
from games.arrays import Floats

_REGRET_FLOOR = 1e-3  # smaller regrets are as good as none
_PLAY_FLOOR = 1e-3  # an action that the team plays more often than this is favoured
_JITTER = 0.5  # so that successive rounds try different actions
_WIDE_JITTER = 1.0  # more, for tries after the likeliest actions have failed
_RESOLUTION = 64  # the search for the cut-off stops at this fraction of the actions


class Narrowing:
    """Admits actions in order of their regret times what their public state costs to solve."""

    def __init__(self, program: SubsetProgram, rng: np.random.Generator) -> None:
        self._program = program
        self._rng = rng
        self._doubt = np.zeros(len(program.states.parent_sequence))
        self._cost = np.ones(len(self._doubt))

    def rank(self, regrets: Floats, play: Floats) -> None:
        """Take `regrets` [plans, sequences] and how often the team plays each sequence.

        The first plan's own actions, which have no regret, are always admitted.
        """
        doubt = (regrets.min(axis=0) + _REGRET_FLOOR) / (play + _PLAY_FLOOR)
        self._doubt = doubt * self._rng.lognormal(0, _JITTER, len(doubt)) * (regrets[0] > 0)

    def within(self, steps: float, room: float) -> Layout:
        """The widest layout that costs at most `steps`, or else the first plan's alone.

        Its tables are all kept, which gives a reply at every belief, if they fit in `room` bytes.
        """
        found = _widest(self._program, self._doubt * self._cost, steps, room)
        self._learn_costs(found)
        return found

    def plans(
        self, objective: Floats, target: float, steps: float, context: Context
    ) -> list[JointPlan]:
        """Each worker solves a fresh draw of the actions. Returns the plans that beat `target`."""
        pool, price = context.pool, self._doubt * self._cost
        limits = context.bytes_left / 2 / pool.workers, context.seconds_left
        draws = self._rng.lognormal(0, _WIDE_JITTER, (pool.workers, len(price)))
        jobs = [(price * draw, steps, target, *limits) for draw in draws]
        found = pool.map(_best_within, Separately((self._program, objective)), jobs)
        return [plan for plan in found if plan]

    def _learn_costs(self, layout: Layout) -> None:
        """An action about doubles the work below its state, so blend in that share of the work."""
        states, below = self._program.states, self._program.steps_below(layout)
        share = np.repeat(below / below[0], np.diff(states.first_move[states.first_slot]))
        sequences = states.move_sequence[states.decides]
        self._cost[sequences] = np.sqrt(self._cost[sequences] * share[states.decides])


def _widest(program: SubsetProgram, price: Floats, steps: float, room: float = 0.0) -> Layout:
    """The layout of the cheapest actions by `price` [sequences], within `steps` if any is."""
    levels = np.unique(price)
    low, high, found = 1, len(levels), None
    while high - low > len(levels) // _RESOLUTION:
        middle = (low + high) // 2
        layout = program.layout(price <= levels[middle], room)
        if layout.steps.sum() <= steps:
            low, found = middle + 1, layout
        else:
            high = middle
    return found or program.layout(price == 0)


def _best_within(
    shared: tuple[SubsetProgram, Floats], job: tuple[Floats, float, float, float, float]
) -> JointPlan:
    """Empty unless it beats the target, within the bytes and seconds that are left."""
    (program, objective), (price, steps, target, room, seconds) = shared, job
    if (layout := _widest(program, price, steps)).bytes > room:
        return ()
    try:
        value, plan = program.best(layout, objective, deadline(seconds), target)
    except TimeoutError:
        return ()
    return plan if value > target else ()
