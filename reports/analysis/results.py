"""Read result stores into frames, with the columns that every table and figure needs."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from reports.analysis import names
from reports.analysis.outcomes import with_outcomes
from reports.analysis.statistics import RESOLUTION
from reports.analysis.unchecked import UncheckedRuns
from reports.formatting import listed, printable
from reports.store.directory import Store, StoreError
from reports.store.labels import Labels, read_labels
from reports.store.status import planned_runs
from reports.store.tuning import TRIALS_SUFFIX, Tuning, read_tunings

CLOCKS = ("wall", "cpu")

_USERS_TEXT = ("suite", "game", "constraints", "algorithm", "message", "host", "cpu_model")


@dataclass(frozen=True, eq=False)
class Results:
    """The runs and traces of one or more sweeps.

    `runs` has the store's columns, and those that `names` and `judge` add. `sweep` is the
    directory's short name, and `order` its place if sweeps are compared. `ranked` says that the run
    set out to solve the problem itself: it has no cap on the support, and is neither a
    counter-strategy experiment nor a trial of a search.
    """

    sweeps: list[str]
    compared: bool  # whether the sweeps repeat each other's runs
    runs: pd.DataFrame  # smallest games first, within each family
    steps: pd.DataFrame  # in order; `run` is a row of `runs`, and `time` is on the `clock`
    clock: str = "wall"
    entrant: str | None = None  # as the suite named it
    tuning: Tuning | None = None  # the latest search
    unread: tuple[str, ...] = ()  # each damaged file that was left out, and why

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The runs whose times are compared."""
        return self.runs[self.runs["ranked"]]

    @cached_property
    def bounded(self) -> pd.DataFrame:
        """The runs whose bounds apply to their problem, under their cap of `plans`."""
        return self.runs[self.runs["feasible"] & (self.runs["recheck"] != "failed")]

    @cached_property
    def marks(self) -> UncheckedRuns:
        """The ranked runs that are to be marked as unchecked."""
        return UncheckedRuns.of(self.ranked)

    @cached_property
    def values(self) -> pd.DataFrame:
        """The best `lower` and `upper` for each `problem`, from all of its runs."""
        runs = self.bounded
        uppers = runs["upper"].where(np.isinf(runs["plans"]))
        bounds = runs.assign(upper=uppers).groupby("problem").agg({"lower": "max", "upper": "min"})
        # Failing those, a solved run that breaks its constraints by no more than its gap.
        near = self.ranked[self.ranked["solved"]].sort_values("gap").groupby("problem")
        bounds = bounds.combine_first(near[["lower", "upper"]].first())
        about = ["game", "opponent", "concept", "constraints", "players"]
        return self.runs.drop_duplicates("problem").set_index("problem")[about].join(bounds)

    @cached_property
    def capped(self) -> pd.DataFrame:
        """The best `lower` and `upper` for each `problem` and cap of `plans` on the support."""
        runs = self.bounded[np.isfinite(self.bounded["plans"])]
        return runs.groupby(["problem", "plans"], sort=False).agg({"lower": "max", "upper": "min"})


def read(
    locations: Sequence[str | os.PathLike[str]], clock: str = "wall", compare: bool | None = None
) -> Results:
    """Read the stores at `locations`. Raises `StoreError` if one has no readable runs.

    Unless `compare` says otherwise, the stores are compared if they repeat each other's runs.
    """
    if clock not in CLOCKS:
        raise ValueError(f"the clock must be wall or cpu, not {clock!r}")
    stores = _open(locations)
    sweeps = names.name_sweeps([printable(s.root if s.local else s.name) for s in stores])
    tables = [_runs(store) for store in stores]
    runs = pa.concat_tables(tables).to_pandas()
    runs["sweep"] = np.repeat(sweeps, [len(table) for table in tables])
    runs["trial"] = np.concatenate(list(map(_trials, stores, tables)))
    if compare is None:
        asked = runs[~runs["trial"]].groupby(["problem_id", "algorithm", "workers", "seed"])
        compare = bool((asked["sweep"].nunique() > 1).any())
    compared, labels = compare and len(stores) > 1, Labels.merged(map(read_labels, stores))
    runs = names.name_contenders(judge(runs, clock), labels, compared)
    experiment = runs["algorithm"].str.startswith("counter-strategy:") | runs["trial"]
    runs["ranked"] = np.isinf(runs["plans"]) & ~experiment
    runs["order"] = runs["sweep"].map(sweeps.index) if compared else 0
    runs = runs.assign(family=runs["game"].str.partition(":")[0]).sort_values(
        ["family", "leaves", "problem", "gap", "method", "workers", "seed"], kind="stable"
    )
    places = np.argsort(runs.index)  # of the rows as they were read
    ends = np.cumsum([len(table) for table in tables])[:-1]
    steps = pa.concat_tables(map(_steps, stores, tables, np.split(places, ends)))
    steps = steps.sort_by([(name, "ascending") for name in ("run", "seconds", "iteration")])
    unread = tuple(line for store in stores for line in _unread(store))
    runs, frame = runs.reset_index(drop=True), steps.to_pandas()
    # A trace has only wall times, so on the CPU clock it is scaled by its run's ratio of the two.
    scale = (runs["time"] / runs["seconds"]).fillna(1.0).to_numpy()
    frame["time"] = frame["seconds"] * scale[frame["run"]]
    tunings = [tuning for store in stores for tuning in read_tunings(store) if tuning.trials]
    tuning = tunings[-1] if tunings else None
    return Results(sweeps, compared, runs, frame, clock, labels.entrant, tuning, unread)


def judge(runs: pd.DataFrame, clock: str) -> pd.DataFrame:
    """Return a store's rows with their problems' names, their outcomes, and their times.

    `time` is the run's seconds on `clock`. `charged` is that for a solved run, and otherwise the
    most that its time limit allowed. `limit` is what the clock read at that limit: a run that timed
    out is known to need more.
    """
    runs = with_outcomes(_cleaned(runs))
    wall = runs["seconds"].fillna(0.0).clip(lower=RESOLUTION)
    time, limit, allowed = wall, runs["time_limit"], runs["time_limit"]
    if clock == "cpu":
        if (runs["solved"] & runs["cpu_seconds"].isna()).any():
            raise StoreError("some solved runs have no CPU time, so only --clock wall can be used")
        time = runs["cpu_seconds"].clip(lower=RESOLUTION)
        limit, allowed = limit * time / wall, limit * runs["workers"]
    charged = time.where(runs["solved"], allowed.fillna(time.max()).fillna(wall.max()))
    return names.name_problems(runs.assign(seconds=wall, time=time, limit=limit, charged=charged))


def _trials(store: Store, runs: pa.Table) -> np.ndarray:
    """Say which runs were made as trials of a search, and asked for by no suite since."""
    found = pc.fill_null(pc.ends_with(runs["suite"], TRIALS_SUFFIX), False).to_numpy()
    if found.any():
        plans = planned_runs(store)
        asked = {run for name in plans if not name.endswith(TRIALS_SUFFIX) for run in plans[name]}
        found = found & ~runs["run_id"].to_pandas().isin(asked).to_numpy()
    return found


def _open(locations: Sequence[str | os.PathLike[str]]) -> list[Store]:
    if not locations or not all(os.fspath(location).strip() for location in locations):
        raise StoreError("name a directory of results, as written by `teamgames bench --out DIR`")
    stores: dict[str, Store] = {}
    for location in locations:
        store = Store(location)
        if store.local:
            store.root = os.path.realpath(store.root)
            if not os.path.isdir(store.root):  # noqa: PTH112 (never raises)
                raise StoreError(f"{store.name} is not a directory")
        if not store.exists():
            raise StoreError(
                f"{store.name} holds no teamgames results: name the --out of `teamgames bench`"
            )
        stores.setdefault(store.root if store.local else os.fspath(location), store)
    return list(stores.values())


def _runs(store: Store) -> pa.Table:
    if not len(table := store.runs()):
        if unread := _unread(store):
            raise StoreError(
                f"{store.name} has no finished runs that can be read: {listed(unread)}"
            )
        raise StoreError(f"{store.name} has no finished runs yet")
    return table


def _unread(store: Store) -> list[str]:
    return [printable(f"{path} in {store.name}: {why}") for path, why in store.damaged.items()]


def _steps(store: Store, runs: pa.Table, places: np.ndarray) -> pa.Table:
    """Read the traces of `runs`, leaving out any run that has ended since they were read."""
    steps = store.traces()
    rows = pc.index_in(steps["attempt"], runs["attempt"].combine_chunks())
    steps = steps.drop_columns(["run_id", "attempt"]).filter(pc.is_valid(rows))
    return steps.append_column("run", pa.array(places).take(rows.drop_null()))


def _cleaned(runs: pd.DataFrame) -> pd.DataFrame:
    for column in _USERS_TEXT:
        runs[column] = runs[column].astype(object).map(printable, na_action="ignore")
    for column in ("lower", "upper"):
        runs[column] = runs[column].where(np.isfinite(runs[column]))
    # A run that ended before its game was built does not know the size.
    sizes = ["players", "leaves", "sequences"]
    runs[sizes] = runs.groupby("problem_id")[sizes].transform("max")
    texts = ["constraints", "message"]
    runs[texts] = runs[texts].astype("string")
    return runs.assign(details=[_details(text) for text in runs["details"].tolist()])


def _details(text: object) -> dict[str, Any]:
    found = json.loads(text) if isinstance(text, str) and text else {}
    return found if isinstance(found, dict) else {}
