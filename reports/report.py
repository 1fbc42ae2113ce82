"""The `Report` that users get. Each of its parts is computed when it is first used."""

import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

import pandas as pd

from reports import published
from reports.analysis import best_rival, caveats, paired, phases, ranking
from reports.analysis.changes import Change, by_sweep, changes
from reports.analysis.entrant import Entrant, find_entrant
from reports.analysis.intervals import Interval
from reports.analysis.results import Results
from reports.analysis.verdicts import Conclusion
from reports.formatting import count, listed
from reports.render import page
from reports.render.figures import convergence, speed, tuning, values
from reports.render.figures.figure import Figure
from reports.render.figures.plot import pens
from reports.render.tables import details, latex, markdown, spreadsheet, summaries
from reports.render.tables.best_rival import best_rival_table, tests_table
from reports.render.tables.comparison import comparison
from reports.render.tables.grids import Grids
from reports.render.tables.table import Table
from reports.store.schema import RUNS

GAPS = (1e-1, 1e-2, 1e-3, 1e-4)

_UNTIMED = ("iterations", "support")
_SCALED = "Steps are timed by the wall clock, and scaled by their run's ratio of CPU to wall time."
_ADDED = ["sweep", "problem", "contender", "solved", "charged"]


class Report:
    """The frames, tables and figures of one or more sweeps. Make one with `teamgames.report`.

    Args:
        results: The sweeps' runs and traces.
        gaps: The gaps that each get a table of the time to reach them, or None for `GAPS`.
        entrant: The algorithm that the headline describes, or None for the default.

    Raises:
        ValueError: A gap is not a positive, finite number, or no algorithm is called `entrant`.
    """

    def __init__(
        self, results: Results, gaps: Sequence[float] | None = None, entrant: str | None = None
    ) -> None:
        self._results = results
        self._gaps = sorted({float(gap) for gap in (GAPS if gaps is None else gaps)}, reverse=True)
        if not all(0 < gap < math.inf for gap in self._gaps):
            raise ValueError(f"gaps must be positive numbers, not {gaps!r}")
        self._asked = entrant
        if entrant is not None:
            _ = self._entrant  # to refuse an unknown name at once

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
        return runs.reset_index(drop=True).join(steps.drop(columns=["run", "time"]))

    @cached_property
    def tables(self) -> dict[str, Table]:
        """The tables that the runs have data for, by name, such as `"times"`."""
        results = self._results
        grids = Grids(results, list(self._board.index), caveats.contradictions(results))
        timed = [
            best_rival_table(self._races, results.marks),
            tests_table(self._tests, results.marks),
            summaries.leaderboard(self._board, results.marks),
            comparison(self._changes, results.marks),
            *grids.tables(self._gaps),
        ]
        times = summaries.published_times(results)
        found = [
            *(self._with_clock(table) for table in timed if table),
            details.unsolved(results.ranked),
            details.phases(self._phases),
            details.trials(results.tuning),
            summaries.small_supports(results),
            summaries.counter_strategies(values.counter_scores(results)),
            summaries.published_values(self._published),
            times and self._with_clock(times),
        ]
        return {table.name: table for table in found if table}

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """The figures that the runs have data for, by names that can serve as file names."""
        results, runs, styles = self._results, self._results.ranked, pens(self._board)
        marked = partial(map, self._timed_figure)
        found = chain(
            marked(speed.before_and_after(self._changes, styles)),
            marked(speed.against_rivals(self._tests, styles)),
            marked(speed.profile(runs, styles)),
            *(
                (tuning.importance(results.tuning), tuning.options(results.tuning))
                if results.tuning
                else ()
            ),
            speed.phases(self._phases),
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
        """How the entrant did against each game's best rival, if it met any."""
        return [str(self._clocked(race.conclusion())) for race in self._races]

    @property
    def changes(self) -> list[str]:
        """How each later sweep differs from the first, if sweeps are compared."""
        return [str(self._clocked(change.conclusion())) for change in self._sweep_changes]

    @property
    def regressions(self) -> list[str]:
        """Each way in which a later sweep is significantly slower, or solves less."""
        return [line for change in self._sweep_changes for line in change.regressions()]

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
    def _entrant(self) -> Entrant | None:
        results, methods = self._results, list(self._board["method"])
        return find_entrant(results.ranked, methods, self._asked, results.entrant)

    @cached_property
    def _races(self) -> list[best_rival.Race]:
        return best_rival.races(self._results, self._entrant)

    @cached_property
    def _tests(self) -> list[paired.RivalTest]:
        return paired.rival_tests(self._results, self._entrant)

    @cached_property
    def _phases(self) -> dict[str, dict[str, Interval]]:
        shares = phases.shares(self._results.ranked)
        return {name: shares[name] for name in self._board.index if name in shares}

    @cached_property
    def _sweep_changes(self) -> list[Change]:
        return by_sweep(self._changes)

    @cached_property
    def _changes(self) -> pd.DataFrame:
        return changes(self._results)

    @cached_property
    def _published(self) -> pd.DataFrame:
        return published.values(self._results)

    @cached_property
    def _caveats(self) -> list[caveats.Caveat]:
        return caveats.find_caveats(self._results, self._published)

    @cached_property
    def _conclusions(self) -> list[Conclusion]:
        """The top of the report, with one speed-up: the change's, the race's or the margin."""
        results = self._results
        leader, *margin = ranking.conclusions(results.ranked, self._board, results.marks)
        headline = [each.conclusion() for each in self._sweep_changes or self._races[:1]]
        timed = [*headline, leader] if headline else [leader, *margin]
        return [*map(self._clocked, timed), caveats.conclusion(results, self._caveats)]

    def _clocked(self, conclusion: Conclusion) -> Conclusion:
        cpu = self._results.clock == "cpu"
        return conclusion._replace(question=conclusion.question + ", in CPU time" * cpu)

    def _with_clock(self, table: Table) -> Table:
        if table.name in _UNTIMED:
            return table
        return replace(table, caption=f"{table.caption} {self._clock_note(table.name)}")

    def _timed_figure(self, figure: Figure) -> Figure:
        figure = speed.marked(figure, self._results.marks)
        figure = speed.on_cpu_clock(figure) if self._results.clock == "cpu" else figure
        return replace(figure, caption=f"{figure.caption} {self._clock_note(figure.kind)}")

    def _clock_note(self, name: str) -> str:
        """Return the sentence that says which clock a table or a kind of figure is on."""
        if self._results.clock == "wall":
            return "Measured in wall time."
        return "Measured in CPU time." + f" {_SCALED}" * name.startswith(("gap", "bounds"))
