"""Describe a solution to a game that is given by its oracles: each side's plans, and a drawing."""

import html
from functools import cached_property
from typing import Any

import pandas as pd

from algorithms.analysis.presentation.explanation import Explanation
from algorithms.analysis.presentation.headline import headline
from algorithms.analysis.presentation.summary import Section
from algorithms.analysis.presentation.views import SIDES
from algorithms.model.oracle_games import PlanMixture, mixture
from algorithms.model.solution import Solution
from algorithms.solutions.oracle_games import guarantee
from games.errors import InputError
from games.oracles.game import OracleGame, no_tree

_LISTED, _LISTED_ON_PAGE = 8, 500  # plans of a side
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f23; background: white;
  margin: 1.5rem auto; max-width: 72rem; padding: 0 1rem }
h1 { font-size: 1.15rem; overflow-wrap: anywhere }
h2, figcaption { font-size: 1rem; font-weight: 600 }
.drawing { display: flex; flex-wrap: wrap; gap: 0 1rem } .drawing p { flex: 100%; color: #57606a }
figure { flex: 1 1 20rem; margin: 0 } svg { width: 100% } .scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top;
  padding: .2rem .6rem; border-bottom: 1px solid #ddd }
"""


class PlansExplanation(Explanation):
    """An `Explanation` with `lottery`, `plans`, `summary` and `html`. The rest needs a tree."""

    def __init__(self, game: OracleGame, solution: Solution) -> None:
        if solution.team_strategy is None:
            raise InputError(f"the solution has no team strategy: its status is {solution.status}")
        team = mixture(game, solution.team_strategy, 0)
        if solution.opponent_strategy is None:
            replies = guarantee(game, team).replies or [game.first_plans[1]]
            best = (team.probabilities @ game.block(team.plans, replies)).argmin()
            opponent = PlanMixture.of(game.sides[1], [1.0], [replies[best]])
        else:
            opponent = mixture(game, solution.opponent_strategy, 1)
        self._game, self._solution, self._strategies = game, solution, (team, opponent)

    def __getattr__(self, name: str) -> Any:
        raise no_tree(self._game.name) if name == "_profile" else AttributeError(name)

    @cached_property
    def lottery(self) -> pd.DataFrame:
        """A frame of each `side`'s plans: the number of the `plan`, and its `weight`."""
        return self.plans[["side", "plan", "weight"]].drop_duplicates(ignore_index=True)

    @cached_property
    def plans(self) -> pd.DataFrame:
        """The frame `lottery`, with a row for each `seat` and the `action` that is its own plan."""
        rows = [
            (SIDES[side], number, weight, seat, own)
            for side, strategy in enumerate(self._strategies)
            for number, (weight, plan) in enumerate(_entries(strategy), 1)
            for seat, own in self._game.by_seat(side, plan).items()
        ]
        return pd.DataFrame(rows, columns=["side", "plan", "weight", "seat", "action"])

    @cached_property
    def summary(self) -> list[Section]:
        """The sections of the text summary."""
        title = Section(f"{self._game.name}: {self._headline}")
        return [title, *(self._section(side, _LISTED) for side in range(2))]

    @cached_property
    def _headline(self) -> str:
        return headline(self._game, self._solution)

    def html(self) -> str:
        """Return a page with the game's own drawing, if it has one, and both lotteries."""
        name, claim = html.escape(self._game.name), self._headline
        parts = [f"<h1>{name}</h1><p>{html.escape(claim[0].upper() + claim[1:])}</p>"]
        if draw := getattr(self._game.oracles, "draw", None):
            parts.append(f'<div class="drawing">{draw(*map(_entries, self._strategies))}</div>')
        for title, headings, rows in (self._section(side, _LISTED_ON_PAGE) for side in range(2)):
            lines = [_row("th", headings), *(_row("td", row) for row in rows)]
            parts.append(
                f'<h2>{title}</h2><div class="scroll"><table>{"".join(lines)}</table></div>'
            )
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,"><title>{name}</title><style>{_STYLE}</style></head>\n'
            f"<body>{''.join(parts)}</body></html>\n"
        )

    def _section(self, side: int, most: int) -> Section:
        strategy = self._strategies[side]
        count = len(strategy.plans)
        title = f"The {SIDES[side]} " + (
            f"draws one of {count:,} plans." if count > 1 else "has one plan."
        )
        if count > most:
            title += f" The {most} likeliest have {strategy.probabilities[:most].sum():.1%} in all."
        rows = [
            (str(number), f"{weight:.2%}", *map(_words, self._game.by_seat(side, plan).values()))
            for number, (weight, plan) in enumerate(_entries(strategy)[:most], 1)
        ]
        seats = (f"seat {player + 1}" for player in strategy.players)
        return Section(title, ("plan", "probability", *seats), rows)


def _entries(strategy: PlanMixture) -> list[tuple[float, Any]]:
    return list(zip(strategy.probabilities.tolist(), strategy.plans, strict=True))


def _words(plan: Any) -> str:
    if not isinstance(plan, tuple):
        return str(plan)
    separator = ", " if any(isinstance(part, str) and " " in part for part in plan) else " "
    return separator.join(f"({_words(p)})" if isinstance(p, tuple) else str(p) for p in plan)


def _row(tag: str, cells: Any) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
