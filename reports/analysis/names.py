"""The shortest names that tell a report's problems, and its contenders, apart."""

import re

import pandas as pd

from reports.formatting import CONCEPTS, count, short


def option(spec: str, key: str) -> float | None:
    """A number among the options of a built-in game's or algorithm's name."""
    found = re.fullmatch(rf"[\w-]+:(?:.*,)?{key}=(\d+\.?\d*(?:e[-+]?\d+)?)(?:,.*)?", spec)
    return float(found[1]) if found else None


def without(spec: str, *keys: str) -> str:
    name, _, options = spec.partition(":")
    kept = [item for item in options.split(",") if item and item.partition("=")[0] not in keys]
    return f"{name}:{','.join(kept)}" if kept else name


def against_last_seat(runs: pd.DataFrame) -> pd.Series:
    return runs["opponent"] == runs["players"].astype("Int64").astype(str)


def name_problems(runs: pd.DataFrame) -> pd.DataFrame:
    """Adds `problem`, and `case`: a problem at one gap, within which times can be compared."""
    first = runs.drop_duplicates("problem_id").set_index("problem_id")
    seats_vary = first.groupby("game")["opponent"].transform("nunique") > 1
    seated = seats_vary | (first["players"].notna() & ~against_last_seat(first))
    names = first["game"] + (" vs " + first["opponent"]).where(seated, "")
    names += (", " + first["constraints"]).fillna("")
    concept = first["concept"].replace(CONCEPTS)
    names += (", " + concept).where(first["concept"] != "tmecor", "")
    problem = runs["problem_id"].map(_distinct(names, first.index.to_series(), [names]))
    gaps_vary = runs.groupby("problem_id")["gap"].transform("nunique") > 1
    case = problem + (", gap " + runs["gap"].map(short)).where(gaps_vary, "")
    return runs.assign(problem=problem, case=case)


def name_contenders(runs: pd.DataFrame, compared: bool) -> pd.DataFrame:
    """Adds `method`, `setting` (with its workers) and `contender` (with its sweep, if compared)."""
    algorithm = runs["algorithm"]
    scope = [algorithm, runs["sweep"]] if compared else [algorithm]
    contender = setting = method = _distinct(algorithm, runs["algorithm_id"], scope)
    if runs["workers"].nunique() > 1:
        contender = setting = method + ", " + runs["workers"].map(lambda n: count(n, "worker"))
    if compared:
        contender = setting + " (" + runs["sweep"] + ")"
    return runs.assign(method=method, setting=setting, contender=contender)


def name_sweeps(locations: list[str]) -> list[str]:
    """Each directory's last part, or as many parts as it takes."""
    parts = [location.rstrip("/").split("/") for location in locations]
    for depth in range(1, max(map(len, parts)) + 1):
        names = ["/".join(own[-depth:]) for own in parts]
        if len(set(names)) == len(names):
            return names
    return [f"{location} #{number}" for number, location in enumerate(locations, 1)]


def _distinct(names: pd.Series, ids: pd.Series, scope: list[pd.Series]) -> pd.Series:
    """A user's file may be edited between runs: one name, but no longer one thing."""
    clash = ids.groupby(scope).transform("nunique") > 1
    return names + (" #" + ids.str[:6]).where(clash, "").fillna("")
