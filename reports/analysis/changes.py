"""Compare later sweeps with the first, to show the effect of a change and to find regressions."""

from typing import NamedTuple

import pandas as pd

from reports.analysis import verdicts
from reports.analysis.intervals import Interval, holm, ratio_of_medians, samples
from reports.analysis.medians import summarise
from reports.analysis.results import Results
from reports.formatting import count, listed


def changes(results: Results) -> pd.DataFrame:
    """Return a row for each case and setting that a later sweep shares with an earlier one.

    It has the columns of `summarise`, and `times`, a `Sample`. Each ends in `_before` or `_after`.
    `baseline` and `sweep` name the two sweeps, and `contender` is that of the later.
    """
    runs, key = results.ranked, ["case", "setting"]
    runs = runs if results.compared else runs[:0]
    keys = [*key, "order", "sweep", "contender"]
    cells, times = summarise(runs, keys), samples(runs, keys)
    cells["times"] = pd.Series([times[each] for each in cells.index], cells.index, object)
    cells = cells.reset_index()
    first = cells["order"] == cells.groupby(key)["order"].transform("min")
    earlier = cells[first].drop(columns="contender").rename(columns={"sweep": "baseline"})
    return cells[~first].merge(earlier, on=key, suffixes=("_after", "_before"))


def both_solved(pairs: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of `changes` that both sweeps solved."""
    return pairs.dropna(subset=["median_before", "median_after"])


def slowdown(pairs: pd.DataFrame) -> Interval:
    """Return the geometric mean of time after over time before, on what both sweeps solved."""
    solved = both_solved(pairs)
    found = {(p.case, p.setting): (p.times_after, p.times_before) for p in solved.itertuples()}
    settings = solved["setting"].unique()
    return ratio_of_medians(
        [
            [sample for name in settings for sample in found.get((case, name), (None, None))]
            for case in solved["case"].unique()
        ]
    )


class Change(NamedTuple):
    """How a later sweep differs from its baseline. Its p-values are corrected for their number."""

    title: str
    pairs: pd.DataFrame  # its rows of `changes`
    overall: Interval  # the speed-up
    by_setting: dict[str, Interval]

    @classmethod
    def of(cls, title: str, pairs: pd.DataFrame) -> "Change":
        """Test each setting of `pairs`, and all of them together if there are several."""
        speed_ups = {str(name): slowdown(own).inverted() for name, own in pairs.groupby("setting")}
        tests = [*speed_ups.values(), *([slowdown(pairs).inverted()] if len(speed_ups) > 1 else [])]
        corrected = holm([test.p for test in tests])
        tests = [test._replace(p=p) for test, p in zip(tests, corrected, strict=True)]
        return cls(title, pairs, tests[-1], dict(zip(speed_ups, tests, strict=False)))

    def regressions(self) -> list[str]:
        """Describe each way in which the later sweep solves less, or is significantly slower."""
        slower = self._slower() or {"the whole": self.overall}
        found = self._solving_less() + [
            f"{name} is {verdicts.answer(ratio)}. {verdicts.evidence(ratio)}"
            for name, ratio in slower.items()
            if verdicts.verdict(ratio) == "slower"
        ]
        return [f"{self.title}: {line}" for line in found]

    def conclusion(self) -> verdicts.Conclusion:
        """Say how much faster the later sweep is, unless it is worse in some way."""
        pairs, answer = self.pairs, verdicts.answer(self.overall)
        before, after = pairs["median_before"].notna(), pairs["median_after"].notna()
        gained, lost = int((after & ~before).sum()), int((before & ~after).sum())
        sentences = ["Nothing was solved in both."]
        if solved := len(both_solved(pairs)):
            sentences = [f"Geometric mean over {count(solved, 'result')} solved in both."]
            sentences.append(verdicts.evidence(self.overall))
        if self._solving_less():
            sentences[0] = f"{answer}: g{sentences[0][1:]}" if solved else sentences[0]
            answer = (
                f"No longer solves {lost:,} of {before.sum():,}" if lost else "Solves fewer runs"
            )
            sentences.append(f"{listed(self._solving_less(), 3, ' ')}")
        elif verdicts.verdict(self.overall) != "slower" and (slower := self._slower()):
            name = min(slower, key=lambda name: slower[name].estimate)
            answer, sentences = f"{name} is {verdicts.answer(slower[name])}", []
            sentences += [verdicts.evidence(slower[name]), "The mean of all algorithms hides this."]
        elif lost:
            answer += f"; {lost:,} no longer solved"
        elif gained:
            answer += f"; {gained:,} newly solved"
        sentences.append(f"Newly solved: {gained:,}. No longer solved: {lost:,}.")
        return verdicts.Conclusion(self.title, answer, " ".join(sentences))

    def _slower(self) -> dict[str, Interval]:
        return {k: v for k, v in self.by_setting.items() if verdicts.verdict(v) == "slower"}

    def _solving_less(self) -> list[str]:
        """Describe the settings that solve fewer games, or a smaller share of their runs."""
        found = []
        for name, own in self.pairs.groupby("setting"):
            before, after = (
                (own[f"reached_{when}"] / own[f"runs_{when}"]).mean()
                for when in ("before", "after")
            )
            games = own[["median_before", "median_after"]].count().tolist()
            if games[1] < games[0]:
                found.append(f"{name} solves {count(games[1], 'game')}, down from {games[0]:,}.")
            elif after < before - 1e-9:
                found.append(f"{name} solves {after:.1%} of its runs, down from {before:.1%}.")
        return found


def by_sweep(pairs: pd.DataFrame) -> list[Change]:
    """Return a `Change` for each pair of sweeps in `changes`."""
    groups = pairs.groupby(["baseline", "sweep"], sort=False)
    return [Change.of(f"{sweep} against {baseline}", own) for (baseline, sweep), own in groups]
