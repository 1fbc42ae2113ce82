"""The `Report` that users get. Each of its parts is computed when it is first used."""

import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

import pandas as pd

from reports import published
from reports.analysis import best_rival, caveats, changes, ranking
from reports.analysis.results import Results
from reports.formatting import count, listed
from reports.render import page
from reports.render.figures import convergence, speed, values
from reports.render.figures.figure import Figure
from reports.render.figures.plot import pens
from reports.render.tables import latex, markdown, spreadsheet, summaries
from reports.render.tables.best_rival import best_rival_table
from reports.render.tables.grids import Grids
from reports.render.tables.table import Table
from reports.store.schema import RUNS

GAPS = (1e-1, 1e-2, 1e-3, 1e-4)

_ADDED = ["sweep", "problem", "contender", "solved", "charged"]


class Report:
    """The frames, tables and figures of one or more sweeps. Make one with `teamgames.report`.

    Args:
        results: The sweeps' runs and traces.
        gaps: The gaps that each get a table of the time to reach them, or None for `GAPS`.

    Raises:
        ValueError: A gap is not a positive, finite number.
    """

    def __init__(self, results: Results, gaps: Sequence[float] | None = None) -> None:
        self._results = results
        self._gaps = sorted({float(gap) for gap in (GAPS if gaps is None else gaps)}, reverse=True)
        if not all(0 < gap < math.inf for gap in self._gaps):
            raise ValueError(f"gaps must be positive numbers, not {gaps!r}")

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A frame with a row for each run.

        It has the store's columns, and `sweep`, `problem`, `contender`, `solved` and `charged`.
        """
        return self._results.runs[[*RUNS.names, *_ADDED]].copy()

    @cached_property
    def traces(self) -> pd.DataFrame:
        """A frame with a row for each progress step, with the names of its run."""
        steps = self._results.steps
        names = ["run_id", "sweep", "game", "problem", "algorithm", "contender"]
        runs = self._results.runs[[*names, "seed", "workers"]]
        runs = runs.astype(dict.fromkeys(names, "category")).take(steps["run"])
        return runs.reset_index(drop=True).join(steps.drop(columns="run"))

    @cached_property
    def tables(self) -> dict[str, Table]:
        """The tables that the runs have data for, by name, such as `"times"`."""
        results = self._results
        grids = Grids(results, list(self._board.index), caveats.contradictions(results))
        found = [
            best_rival_table(self._rival_comparisons, results.marks),
            summaries.leaderboard(self._board, results.marks),
            summaries.comparison(self._changes, results.marks),
            *grids.tables(self._gaps),
            summaries.small_supports(results),
            summaries.counter_strategies(values.counter_scores(results)),
            summaries.published_values(self._published),
            summaries.published_times(results),
        ]
        return {table.name: table for table in found if table}

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """The figures that the runs have data for, by names that can serve as file names."""
        results, runs, styles = self._results, self._results.ranked, pens(self._board)
        marked = partial(map, partial(speed.marked, marks=results.marks))
        found = chain(
            marked(speed.before_and_after(self._changes, styles)),
            marked(speed.profile(runs, styles)),
            speed.phases(runs, styles),
            marked(convergence.convergence(results, styles)),
            marked(speed.speed_up(runs, styles, results.compared)),
            marked(speed.scaling(runs, styles)),
            values.support(results),
            values.concepts(results),
            values.risk(results, styles),
            values.counter_strategies(values.counter_scores(results)),
        )
        figures, seen = {}, Counter[str]()
        for figure in found:
            name = "-".join(re.findall("[a-z0-9]+", f"{figure.kind} {figure.subject}".lower()))[
                :100
            ]
            seen[name] += 1
            figures[name if seen[name] == 1 else f"{name}_{seen[name]}"] = figure
        return figures

    @property
    def warnings(self) -> list[str]:
        """The serious reasons to doubt these results."""
        return [str(caveat) for caveat in self._caveats if caveat.serious]

    @property
    def headlines(self) -> list[str]:
        """How `auto` did against each game's best rival, if it met any."""
        return [str(conclusion) for conclusion in best_rival.conclusions(self._rival_comparisons)]

    def html(self) -> str:
        """Return the report as one HTML page, which needs no other file and no network."""
        parts = self._conclusions, self._caveats, self.tables, self.figures.values()
        return page.render(self._title, self._results, *parts, pens(self._board))

    def markdown(self) -> str:
        """Return the conclusions, warnings and tables as a Markdown document."""
        return markdown.document(
            self._title, self._conclusions, self._caveats, self.tables.values()
        )

    def latex(self) -> str:
        """Return the conclusions, warnings and tables as a whole LaTeX document."""
        return latex.document(self._title, self._conclusions, self._caveats, self.tables.values())

    def csv(self) -> str:
        """Return the warnings and every table as CSV, with a line for each cell."""
        return spreadsheet.document(self._caveats, self.tables.values())

    def save_figures(self, directory: str | os.PathLike[str], format: str = "pdf") -> list[Path]:
        """Write each figure to a file that is named after it.

        Args:
            directory: Where to write. It is created if need be.
            format: A format that Matplotlib writes, such as `"pdf"`, `"svg"` or `"png"`.

        Returns:
            The paths of the files.

        Raises:
            ValueError: Matplotlib has no such format.
            OSError: A file cannot be written.
        """
        Path(directory).mkdir(parents=True, exist_ok=True)
        paths = [Path(directory, f"{name}.{format}") for name in self.figures]
        for path, figure in zip(paths, self.figures.values(), strict=True):
            figure.save(path)
        return paths

    def __repr__(self) -> str:
        lines = [f"{self._title}: {count(len(self._results.runs), 'run')}"]
        lines += [f"{conclusion.question}: {conclusion.answer}" for conclusion in self._conclusions]
        return "\n".join([*lines, f"Tables: {', '.join(self.tables)}"])

    @cached_property
    def _title(self) -> str:
        results = self._results
        suites = results.runs["suite"].dropna().unique()
        names = results.sweeps if results.compared or not len(suites) else suites
        return listed(names, 4, ", ")

    @cached_property
    def _board(self) -> pd.DataFrame:
        return ranking.leaderboard(self._results.ranked)

    @cached_property
    def _rival_comparisons(self) -> pd.DataFrame:
        return best_rival.comparisons(self._results)

    @cached_property
    def _changes(self) -> pd.DataFrame:
        return changes.changes(self._results)

    @cached_property
    def _published(self) -> pd.DataFrame:
        return published.values(self._results)

    @cached_property
    def _caveats(self) -> list[caveats.Caveat]:
        return caveats.find_caveats(self._results, self._published)

    @cached_property
    def _conclusions(self) -> list[ranking.Conclusion]:
        return [
            *changes.conclusions(self._changes),
            *best_rival.conclusions(self._rival_comparisons)[:1],
            *ranking.conclusions(self._results.ranked, self._board, self._results.marks),
            caveats.conclusion(self._results, self._caveats),
        ]
