"""A solution as tidy frames, a short summary and a page."""

import html
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd

from algorithms.analysis.exchange import table
from algorithms.analysis.reading.choices import ratio
from algorithms.analysis.reading.page import render
from algorithms.analysis.reading.summary import Section, summary
from algorithms.analysis.reading.views import SIDES, StrategyProfile
from algorithms.analysis.sides import sides
from algorithms.model.solution import Solution
from games.arrays import totals
from games.errors import InputError, unknown
from games.model import Game


def explain(game: Game, solution: Solution) -> "Explanation":
    """What `teamgames show` tells of `solution`."""
    return Explanation(StrategyProfile(*sides(game, solution)), solution)


class Explanation:
    """Seats and plans count from 1, and a side's likeliest plan comes first."""

    def __init__(self, play: StrategyProfile, solution: Solution) -> None:
        self._play, self._solution = play, solution

    @cached_property
    def payoffs(self) -> pd.DataFrame:
        """`seat`, `name`, `side`, and the expected `payoff` when the two strategies meet."""
        play = self._play
        rows = [
            (index + 1, player.name, SIDES[play.side_of(index)], play.payoffs[index])
            for index, player in enumerate(play.game.players)
        ]
        return pd.DataFrame(rows, columns=["seat", "name", "side", "payoff"])

    @cached_property
    def lottery(self) -> pd.DataFrame:
        """`side`, `plan` and its `weight`."""
        rows = [
            (side, plan, weight)
            for side, strategy in zip(SIDES, self._play.strategies, strict=True)
            for plan, weight in enumerate(strategy.probabilities, 1)
        ]
        return pd.DataFrame(rows, columns=["side", "plan", "weight"])

    @cached_property
    def plans(self) -> pd.DataFrame:
        """`side`, and the columns of a strategy's CSV table."""
        rows = (
            (side, *row)
            for side, strategy in zip(SIDES, self._play.strategies, strict=True)
            for row in table.rows(self._play.game, strategy)
        )
        return pd.DataFrame(rows, columns=["side", *table.COLUMNS])

    @cached_property
    def code(self) -> pd.DataFrame:
        """`side`, `seat`, `infoset`, `reach` and `spread`, where the plans differ, most first."""
        players = self._play.game.players
        rows = [
            (side, player + 1, players[player].infoset_labels[infoset], reach, spread)
            for index, side in enumerate(SIDES)
            for player, infoset, reach, spread in self._play.secrets(index)
        ]
        return pd.DataFrame(rows, columns=["side", "seat", "infoset", "reach", "spread"])

    def moves(self, plan: int | None = None, side: str = "team") -> pd.DataFrame:
        """A row for each action of each private type at each point, as the page shows them.

        `belief` is the probability of the type once the action is seen. Under a `plan` of `side`
        that is what a partner infers, and averaged over the plans, what an opponent does.
        """
        if side not in SIDES:
            raise unknown("side", str(side), SIDES)
        play, index = self._play, SIDES.index(side)
        count = len(play.strategies[index].probabilities)
        if plan is not None and not (isinstance(plan, Integral) and 1 <= plan <= count):
            raise InputError(f"the {side}'s plans are 1 to {count}, not {plan!r}")
        view, points = play.average if plan is None else play.under(index, plan - 1), play.points
        point, row, step = points.cell_point, points.cell_row, points.cell_step
        infosets = [label for player in play.game.players for label in player.infoset_labels]
        columns = {
            "point": point,
            "history": np.array(points.histories(), object)[point],
            "seat": points.actor[point] + 1,
            "infoset": np.array(infosets, object)[points.cell_infoset],
            "action": np.array(points.labels, object)[points.step_label[step]],
            "reach": totals(row, view.mass, 0)[row],
            "probability": view.share,
            "value": view.value,
            "belief": ratio(view.mass, totals(step, view.mass, 0)[step]),
        }
        return pd.DataFrame(columns)

    def html(self) -> str:
        """The page, which needs no other file."""
        return render(self._play, self._solution)

    @cached_property
    def summary(self) -> list[Section]:
        return summary(self._play, self._solution)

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
