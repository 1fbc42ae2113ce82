"""Choose the entrant: the algorithm that a report's headline, race and tests describe."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from reports.formatting import listed, printable, without_options

_DEFAULT = "auto"


class UnknownEntrant(ValueError):
    """No algorithm of a report has the name that was given for its entrant."""


class Entrant(NamedTuple):
    """The entrant's `method`, which is the best of its `settings` if a name stands for several."""

    method: str
    settings: frozenset[str]


def find_entrant(
    runs: pd.DataFrame, ranking: Sequence[str], asked: str | None, suites: str | None
) -> Entrant | None:
    """Return the entrant among the ranked `runs`, or None if there is none.

    Args:
        runs: The runs, with the columns of `name_contenders`.
        ranking: Their methods, best first.
        asked: The name that the report was given, which must be there.
        suites: The name that their suite gave. Failing both, the entrant is the user's own
            algorithm if there is just one, and otherwise `auto`.
    """
    known = runs.drop_duplicates("contender")
    known = known.assign(bare=known["algorithm"].map(without_options))
    found = _called(known, suites or "") if asked is None else _called(known, asked)
    if found.empty and asked is not None:
        names = listed(dict.fromkeys([*known["entry"], *known["method"]]), 12)
        raise UnknownEntrant(f"the entrant {asked!r} is none of these algorithms: {names}")
    if found.empty:
        own = known[known["bare"].astype(str).str.contains(r":|\)$")]  # a file's, or a function
        found = own if own["bare"].nunique() == 1 else known[known["algorithm"] == _DEFAULT]
    if found.empty:
        return None
    # A file's earlier versions are rivals of its latest.
    latest = found.sort_values(["order", "dated"]).drop_duplicates("called", keep="last")
    methods = frozenset(latest["method"])
    return Entrant(next(method for method in ranking if method in methods), methods)


def _called(known: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the algorithms with this name, trying the most particular kind of name first."""
    name = printable(name.strip())
    for fold in (str, str.casefold):
        for column in ("method", "called", "entry", "algorithm", "bare", "contender"):
            if (matches := known[column].map(fold) == fold(name)).any():
                return known[matches]
    return known[:0]
