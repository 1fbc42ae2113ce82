"""Say, wherever runs are ranked, which of them have a bound that was not checked."""

from dataclasses import dataclass

import pandas as pd

from reports.analysis.outcomes import UNCHECKED

_ALL = "These runs are all unchecked: no recheck confirmed both bounds of any."
_SOME = f"Runs marked {UNCHECKED} have a bound that no recheck confirmed."


@dataclass(frozen=True)
class UncheckedRuns:
    """If every run is unchecked, captions say so once, and no run is singled out."""

    runs: pd.DataFrame  # those to single out
    everyone: bool

    @classmethod
    def of(cls, runs: pd.DataFrame) -> "UncheckedRuns":
        checked = runs["lower"].notna() & runs["upper"].notna() & ~runs["unchecked"]
        everyone = bool(runs["unchecked"].any() and not checked.any())
        return cls(runs[runs["unchecked"] & (not everyone)], everyone)

    def solved(self, *columns: str) -> set[tuple[str, ...]]:
        """The values of `columns` in the solved runs to single out."""
        return set(self.runs.loc[self.runs["solved"], list(columns)].itertuples(False, None))

    def caption(self, text: str, marked: bool) -> str:
        """`text`, for a table or figure in which something is `marked`, or not."""
        return f"{text} {_ALL}" if self.everyone else f"{text} {_SOME}" if marked else text
