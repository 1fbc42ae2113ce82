"""The subset program as a method. Its work is known beforehand, and it always answers."""

from algorithms.oracles.exact.subset.layout import Layout
from algorithms.oracles.portfolio.method import Attempt, Query, Workspace
from algorithms.runtime.context import Context
from algorithms.runtime.pool import is_spread

_SMALL_BYTES = 1e7  # tables that are taken to fit, since looking up the free memory takes time
_WORTH_SHARING = 0.5  # of work, above which other machines' help is worth more than the tables


def fits(layout: Layout, context: Context) -> bool:
    """Say whether the tables of `layout` leave half of the run's free memory."""
    return layout.bytes < _SMALL_BYTES or layout.bytes < context.bytes_left / 2


class SubsetMethod:
    """Solves the program in one piece if its tables are wanted and can be kept, else in several."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._program = workspace, workspace.program
        self._work = self._program.work(self._program.whole)

    def estimate(self, query: Query, spent: float) -> float:
        """Return the program's work, which is infinite if it cannot be made to fit the memory."""
        return self._work if self._keeps_tables(query) else self._workspace.subset.work

    def run(self, query: Query, budget: float) -> Attempt:
        """Find the best value, with the best plan if it beats the target."""
        workspace = self._workspace
        if self._keeps_tables(query):
            whole, check = self._program.whole, workspace.context.check
            tables = self._program.fill(whole, query.objective, check)
            return Attempt(self._work, bound=tables.value, finished=True, tables=tables)
        found = workspace.subset.price(query.objective, query.target)
        return Attempt(workspace.subset.work, found.columns, found.bound, finished=True)

    def _keeps_tables(self, query: Query) -> bool:
        whole, context = self._program.whole, self._workspace.context
        shared = is_spread(context.pool) and self._work > _WORTH_SHARING
        return query.wants_tables and not shared and bool(whole.kept.all()) and fits(whole, context)
