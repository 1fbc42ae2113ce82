"""A solution as tidy frames, a short summary and a page."""

import html
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd

from algorithms.analysis.exchange import table
from algorithms.analysis.presentation.choices import ratio
from algorithms.analysis.presentation.headline import headline
from algorithms.analysis.presentation.page import render
from algorithms.analysis.presentation.summary import Section, summary
from algorithms.analysis.presentation.views import SIDES, StrategyProfile
from algorithms.analysis.sides import sides
from algorithms.model.solution import Solution
from games.arrays import totals
from games.errors import InputError, unknown
from games.model import Game
from games.oracles.game import OracleGame


def explain(game: Game, solution: Solution) -> "Explanation":
    """Describe a solution, as `teamgames show` does.

    Args:
        game: The game that was solved.
        solution: A solution of it. If it has no strategy for the opponents, they best-respond.

    Returns:
        An object that prints as a summary, and offers data frames and an HTML page.

    Raises:
        InputError: If the solution has no team strategy, or is for another game.
    """
    if isinstance(game, OracleGame):
        from algorithms.analysis.presentation.whole_plans import PlansExplanation

        return PlansExplanation(game, solution)
    return Explanation(StrategyProfile(*sides(game, solution)), solution)


class Explanation:
    """A solution as data frames, a text summary and an HTML page.

    Seats and plans count from 1, and a side's likeliest plan comes first.
    """

    def __init__(self, profile: StrategyProfile, solution: Solution) -> None:
        self._profile, self._solution = profile, solution

    @cached_property
    def payoffs(self) -> pd.DataFrame:
        """A frame of each `seat`, its `name`, its `side` and its expected `payoff`."""
        profile = self._profile
        rows = [
            (index + 1, player.name, SIDES[profile.side_of(index)], profile.payoffs[index])
            for index, player in enumerate(profile.game.players[: profile.game.seats])
        ]
        return pd.DataFrame(rows, columns=["seat", "name", "side", "payoff"])

    @cached_property
    def lottery(self) -> pd.DataFrame:
        """A frame of each `side`'s plans: the number of the `plan`, and its `weight`."""
        rows = [
            (side, plan, weight)
            for side, strategy in zip(SIDES, self._profile.strategies, strict=True)
            for plan, weight in enumerate(strategy.probabilities, 1)
        ]
        return pd.DataFrame(rows, columns=["side", "plan", "weight"])

    @cached_property
    def plans(self) -> pd.DataFrame:
        """A frame of both strategies, with `side` and the columns of a strategy's CSV table."""
        rows = (
            (side, *row)
            for side, strategy in zip(SIDES, self._profile.strategies, strict=True)
            for row in table.rows(self._profile.game, strategy)
        )
        return pd.DataFrame(rows, columns=["side", *table.COLUMNS])

    @cached_property
    def code(self) -> pd.DataFrame:
        """A frame of the information sets at which a side's plans differ, the most first.

        The columns are `side`, `seat`, `infoset`, `reach` and `spread`, which is the reach times
        the variance of the action probabilities over the plans.
        """
        players, seat = self._profile.game.players, self._profile.game.seat_of
        rows = [
            (side, seat(player), players[player].infoset_labels[infoset], reach, spread)
            for index, side in enumerate(SIDES)
            for player, infoset, reach, spread in self._profile.disagreements(index)
        ]
        return pd.DataFrame(rows, columns=["side", "seat", "infoset", "reach", "spread"])

    def moves(self, plan: int | None = None, side: str = "team") -> pd.DataFrame:
        """Return a frame with a row for each action of each private type at each point.

        `belief` is the probability of the type once the action is seen. Under a `plan` of `side`
        that is what a partner infers, and averaged over the plans, what an opponent does.

        Args:
            plan: The number of a plan to condition on. By default the plans are averaged.
            side: Whose plan that is, "team" or "opponent".

        Raises:
            InputError: If there is no such side or plan.
        """
        if side not in SIDES:
            raise unknown("side", str(side), SIDES)
        profile, index = self._profile, SIDES.index(side)
        count = len(profile.strategies[index].probabilities)
        if plan is not None and not (isinstance(plan, Integral) and 1 <= plan <= count):
            raise InputError(f"the {side}'s plans are 1 to {count}, not {plan!r}")
        view, points = (
            profile.average if plan is None else profile.given_entry(index, plan - 1),
            profile.points,
        )
        point, row, step = points.cell_point, points.cell_row, points.cell_step
        infosets = [label for player in profile.game.players for label in player.infoset_labels]
        columns = {
            "point": point,
            "history": np.array(points.histories(), object)[point],
            "seat": points.seat(profile.game)[point] + 1,
            "infoset": np.array(infosets, object)[points.cell_infoset],
            "action": np.array(points.labels, object)[points.step_label[step]],
            "reach": totals(row, view.mass, 0)[row],
            "probability": view.share,
            "value": view.value,
            "belief": ratio(view.mass, totals(step, view.mass, 0)[step]),
        }
        return pd.DataFrame(columns)

    def html(self) -> str:
        """Return the interactive page, as HTML that needs no other file."""
        return render(self._profile, self._headline)

    @cached_property
    def summary(self) -> list[Section]:
        """The sections of the text summary."""
        return summary(self._profile, self._headline)

    @cached_property
    def _headline(self) -> str:
        return headline(self._profile.game, self._solution)

    def __repr__(self) -> str:
        return "\n\n".join(
            f"{title}\n{pd.DataFrame(rows, columns=headings).to_string(index=False)}"
            if rows
            else title
            for title, headings, rows in self.summary
        )

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{html.escape(title)}</p>"
            + (pd.DataFrame(rows, columns=headings).to_html(index=False) if rows else "")
            for title, headings, rows in self.summary
        )
