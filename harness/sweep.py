"""Make the runs of a suite that a store lacks."""

import os

import pyarrow as pa
import pyarrow.compute as pc

from clusters.connection import check_outlasts_job, connected
from games.errors import InputError
from harness.errors import Failure
from harness.progress import Progress
from harness.runs import Run
from harness.suite import Suite
from reports.store import Store, StoreError
from reports.writer import Writer


def open_store(out: str | os.PathLike[str]) -> Store:
    if not os.fspath(out).strip():
        raise InputError("--out is empty: name a directory for the results")
    check_outlasts_job(os.fspath(out))
    return Store(out)


def missing(suite: Suite, store: Store) -> dict[str, Run]:
    """The runs with no row, or with an `error` row, by id."""
    if not store.exists():
        return suite.runs
    rows = store.runs(["run_id", "status"])
    done = set(rows.filter(pc.not_equal(rows["status"], "error"))["run_id"].to_pylist())
    return {name: run for name, run in suite.runs.items() if name not in done}


def sweep(suite: Suite, store: Store, address: str | None = None) -> pa.Table:
    """Returns the suite's rows, in the suite's order."""
    runs = missing(suite, store)
    writer = Writer(store)
    with Progress() as progress:
        progress.log(
            f"{suite.name}: {len(runs)} of {len(suite.runs)} runs to do, into {store.name}"
        )
        try:
            with writer:
                if runs:
                    _make(suite, runs, writer, progress, address)
        except StoreError as error:
            raise Failure(f"{error}. The rows so far are safe; run again to go on") from None
    rows = store.runs()
    order = pc.index_in(pa.array(suite.runs, pa.string()), rows["run_id"])
    return rows.take(order.drop_null())


def _make(
    suite: Suite, runs: dict[str, Run], writer: Writer, progress: Progress, address: str | None
) -> None:
    progress.show("starting Ray")
    from harness.recorder import Recorder
    from harness.remote.scheduler import PACKAGES, Scheduler

    with connected(address, PACKAGES):
        scheduler = Scheduler(list(runs.values()), suite.recipes)
        writer.compact(redo=list(runs))
        recorder = Recorder(suite.name, len(runs), writer, progress)
        try:
            scheduler.run(recorder)
        finally:
            recorder.flush()  # before Ray's slow shutdown, which `ray job stop` may not wait for
