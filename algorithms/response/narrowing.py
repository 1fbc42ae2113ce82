"""Choose the actions to leave out, so that the subset program fits a budget and loses little."""

import numpy as np

from algorithms.response.subset.layout import Layout
from algorithms.response.subset.program import SubsetProgram
from games.arrays import Floats

_REGRET_FLOOR = 1e-3  # smaller regrets are as good as none
_PLAY_FLOOR = 1e-3  # an action that the team plays more often than this is favoured
_JITTER = 0.5  # so that successive rounds try different actions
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
        price = self._doubt * self._cost
        levels = np.unique(price)
        low, high, found = 1, len(levels), None
        while high - low > len(levels) // _RESOLUTION:
            middle = (low + high) // 2
            layout = self._program.layout(price <= levels[middle], room)
            if layout.steps.sum() <= steps:
                low, found = middle + 1, layout
            else:
                high = middle
        found = found or self._program.layout(price == 0)
        self._learn_costs(found)
        return found

    def _learn_costs(self, layout: Layout) -> None:
        """An action about doubles the work below its state, so blend in that share of the work."""
        states, below = self._program.states, self._program.steps_below(layout)
        share = np.repeat(below / below[0], np.diff(states.first_move[states.first_slot]))
        sequences = states.move_sequence[states.decides]
        self._cost[sequences] = np.sqrt(self._cost[sequences] * share[states.decides])
