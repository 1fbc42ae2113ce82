"""The record of a search for an algorithm's options, in one file of `tuning/` for each search.

The trials' runs are ordinary rows. The record says which options each trial had and how it scored,
so that the search can go on, and a report can draw it.
"""

import json
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from reports.store.directory import Store
from reports.store.labels import put_json, suite_file

TRIALS_SUFFIX = " (trials)"  # ends the `suite` of a trial's rows

_FOLDER = "tuning"


class Trial(NamedTuple):
    """One choice of options, and what came of it. The first trial has the defaults."""

    options: dict[str, Any]
    seconds: float  # the geometric mean of its charged times; an estimate if it was cut short
    charged: list[float]  # the seconds that each of its runs is charged, on the search's clock
    wall: list[float | None]  # each run's wall time, or None if it was not solved
    cut_short: bool

    @property
    def runs(self) -> int:
        """The number of runs that it made."""
        return len(self.charged)

    @property
    def solved(self) -> int:
        """The number of its runs that were solved."""
        return self.runs - self.wall.count(None)


@dataclass
class Tuning:
    """A search's finished trials, and how much each option mattered in them."""

    key: str  # a digest of what is searched, and on which runs
    name: str
    clock: str
    logarithmic: list[str]  # the options that are searched on that scale
    trials: list[Trial] = field(default_factory=list)
    importance: dict[str, float] = field(default_factory=dict)  # shares, which add up to 1
    written: float = 0.0

    @property
    def best(self) -> Trial:
        """The fastest of the trials that made all their runs."""
        return min((t for t in self.trials if not t.cut_short), key=lambda trial: trial.seconds)


def write_tuning(store: Store, tuning: Tuning) -> None:
    """Create or replace the record of a search."""
    with store.errors("write to"):
        put_json(store, suite_file(_FOLDER, tuning.key), vars(tuning) | {"written": time.time()})


def read_tunings(store: Store) -> list[Tuning]:
    """Read the store's searches, oldest first, leaving out any file that cannot be read."""
    found = []
    with store.errors("read"):
        files = [store.get(name) for name in store.parts(_FOLDER, "json")]
    for data in files:
        try:
            fields = json.loads(data or "")
            found.append(Tuning(**fields | {"trials": [Trial(*t) for t in fields["trials"]]}))
        except (ValueError, KeyError, TypeError):
            continue
    return sorted(found, key=lambda tuning: tuning.written)
