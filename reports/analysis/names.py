"""Give a report's problems and contenders the shortest names that tell them apart.

A *problem* is a game with its opponent, concept and constraints, and a *case* is a problem at one
gap. A *method* is an algorithm, a *setting* is a method with a number of workers, and a *contender*
is a setting in one sweep. Tables have a row for each case and a column for each contender.
"""

import re

import pandas as pd

from reports.formatting import CONCEPTS, count, printable, short
from reports.store.labels import Labels


def option(spec: str, key: str) -> float | None:
    """Return the numeric option `key` in a built-in game's or algorithm's name, or None."""
    found = re.fullmatch(rf"[\w-]+:(?:.*,)?{key}=(\d+\.?\d*(?:e[-+]?\d+)?)(?:,.*)?", spec)
    return float(found[1]) if found else None


def without(spec: str, *keys: str) -> str:
    """Return the name `spec` without the options `keys`."""
    name, _, options = spec.partition(":")
    kept = [item for item in options.split(",") if item and item.partition("=")[0] not in keys]
    return f"{name}:{','.join(kept)}" if kept else name


def against_last_seat(runs: pd.DataFrame) -> pd.Series:
    """Say for each run whether the opponent is the last seat, as it is by default."""
    return runs["opponent"] == runs["players"].astype("Int64").astype(str)


def name_problems(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `problem` and `case`. Times are comparable only within a case."""
    first = runs.drop_duplicates("problem_id").set_index("problem_id")
    seats_vary = first.groupby("game")["opponent"].transform("nunique") > 1
    seated = seats_vary | (first["players"].notna() & ~against_last_seat(first))
    names = first["game"] + (" vs " + first["opponent"]).where(seated, "")
    names += (", " + first["constraints"]).fillna("")
    concept = first["concept"].replace(CONCEPTS)
    names += (", " + concept).where(first["concept"] != "tmecor", "")
    dates = runs.groupby("problem_id")["finished"].min().reindex(first.index)
    problem = runs["problem_id"].map(_distinct(names, first.index.to_series(), dates, [names]))
    gaps_vary = runs.groupby("problem_id")["gap"].transform("nunique") > 1
    case = problem + (", gap " + runs["gap"].map(short)).where(gaps_vary, "")
    return runs.assign(problem=problem, case=case)


def name_contenders(runs: pd.DataFrame, labels: Labels, compared: bool) -> pd.DataFrame:
    """Add the columns `method`, `setting` and `contender`, and three from which they are made.

    `called` is the algorithm's display name, `entry` that of its entry in the suite, and `dated`
    the time of this version's first run. Names show the workers only if those vary, and the sweep
    only if sweeps are `compared`.
    """
    ids, algorithm = runs["algorithm_id"], runs["algorithm"]
    found = {}
    for place, column in enumerate(("called", "entry")):
        given = ids.map({key: printable(label[place]) for key, label in labels.algorithms.items()})
        given = given.astype(object)
        if compared:  # a sweep from before the algorithm had a name takes it from the others
            taken = given.groupby([algorithm, runs["sweep"]]).transform("count") > 0
            alike = given.groupby(algorithm)
            given = given.fillna(
                alike.transform("first").where(alike.transform("nunique").eq(1) & ~taken)
            )
        found[column] = given.where(given.notna(), algorithm)
    runs = runs.assign(**found, dated=runs.groupby(ids.fillna(""))["finished"].transform("min"))
    scope = [runs["called"], runs["sweep"]] if compared else [runs["called"]]
    contender = setting = method = _distinct(runs["called"], ids, runs["dated"], scope)
    if runs["workers"].nunique() > 1:
        contender = setting = method + ", " + runs["workers"].map(lambda n: count(n, "worker"))
    if compared:
        contender = setting + " (" + runs["sweep"] + ")"
    return runs.assign(method=method, setting=setting, contender=contender)


def name_sweeps(locations: list[str]) -> list[str]:
    """Name each sweep by the last part of its path, or by as many as make the names differ."""
    parts = [location.rstrip("/").split("/") for location in locations]
    for depth in range(1, max(map(len, parts)) + 1):
        names = ["/".join(own[-depth:]) for own in parts]
        if len(set(names)) == len(names):
            return names
    return [f"{location} #{number}" for number, location in enumerate(locations, 1)]


def version(digest: str, date: pd.Timestamp) -> str:
    """Name one version of a file by its digest and the time of its first run."""
    return f"#{digest[:6]}" + ("" if pd.isna(date) else f" of {date:%Y-%m-%d %H:%M:%S} UTC")


def _distinct(
    names: pd.Series, ids: pd.Series, dates: pd.Series, scope: list[pd.Series]
) -> pd.Series:
    """Append the version to names that cover several `ids`, as when a user's file was edited."""
    clash = (ids.groupby(scope).transform("nunique") > 1) & ids.notna()
    versions = [f" {version(*each)}" for each in zip(ids[clash], dates[clash], strict=True)]
    return names + pd.Series(versions, names.index[clash], str).reindex(names.index, fill_value="")
