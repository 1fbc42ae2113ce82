"""Track the runs with a bound that no recheck confirmed, so that rankings can mark them."""

from dataclasses import dataclass

import pandas as pd

from reports.analysis.outcomes import UNCHECKED

_ALL = "These runs are all unchecked: no recheck confirmed both bounds of any."
_SOME = f"Runs marked {UNCHECKED} have a bound that no recheck confirmed."


@dataclass(frozen=True)
class UncheckedRuns:
    """The runs that tables and figures mark as unchecked.

    If every run is unchecked, `everyone` is true and `runs` is empty: captions then say so once.
    """

    runs: pd.DataFrame  # those to single out
    everyone: bool

    @classmethod
    def of(cls, runs: pd.DataFrame) -> "UncheckedRuns":
        """Find the unchecked ones among `runs`, which have the columns of `with_outcomes`."""
        checked = runs["lower"].notna() & runs["upper"].notna() & ~runs["unchecked"]
        everyone = bool(runs["unchecked"].any() and not checked.any())
        return cls(runs[runs["unchecked"] & (not everyone)], everyone)

    def solved(self, *columns: str) -> set[tuple[str, ...]]:
        """Return the values of `columns` in each marked run that was solved."""
        return set(self.runs.loc[self.runs["solved"], list(columns)].itertuples(False, None))

    def caption(self, text: str, marked: bool) -> str:
        """Add a note on unchecked runs to a caption, if all are or something is `marked`."""
        return f"{text} {_ALL}" if self.everyone else f"{text} {_SOME}" if marked else text
