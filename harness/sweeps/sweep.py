"""Make the runs of a suite that a store lacks."""

import os
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from clusters.connection import check_outlasts_job
from games.errors import InputError
from harness.errors import Failure
from harness.progress import Progress
from harness.runs.request import Run
from harness.sweeps.launching import Launcher
from harness.sweeps.recorder import Recorder
from harness.sweeps.suite import Suite
from reports.store.directory import Store, StoreError
from reports.store.labels import write_labels
from reports.store.quarantine import quarantine_damaged_files
from reports.store.retry import with_retries
from reports.store.status import PlannedRun, StatusWriter
from reports.store.writer import Writer


def open_store(out: str | os.PathLike[str]) -> Store:
    """Return the store at `out`, refusing an empty name or a place that a Ray job would lose."""
    if not os.fspath(out).strip():
        raise InputError("--out is empty: name a directory for the results")
    check_outlasts_job(os.fspath(out))
    return Store(out)


def missing(suite: Suite, store: Store) -> dict[str, Run]:
    """Return the suite's runs that have no row or an `error` row, by id."""
    if not store.exists():
        return suite.runs
    rows = store.runs(["run_id", "status"])
    done = set(rows.filter(pc.not_equal(rows["status"], "error"))["run_id"].to_pylist())
    return {name: run for name, run in suite.runs.items() if name not in done}


def sweep(
    suite: Suite,
    store: Store,
    launcher: Launcher,
    checkpoints: Path | None = None,
    *,
    quiet: bool = False,
) -> pa.Table:
    """Make the missing runs of `suite`, and return all its rows in the suite's order.

    `checkpoints` is a folder in which the runs in progress are saved. A `quiet` sweep does not
    announce its plan or its runs.
    """
    recorder, earlier = None, 0
    try:
        with Progress() as progress:
            writer = with_retries(partial(Writer, store), progress.log, proven=False)
            status_writer = StatusWriter(store, suite.name)
            opening = partial(_open, suite, store, status_writer, progress, launcher.starting)
            runs = with_retries(opening, progress.log, proven=False)
            earlier = len(suite.runs) - len(runs)
            if not quiet:
                progress.log(
                    f"{suite.name}: {len(runs)} of {len(suite.runs)} runs to do, into {store.name}"
                )
            recorder = Recorder(suite.name, len(runs), writer, status_writer, progress, quiet)
            try:
                with recorder:
                    if runs:
                        _make(suite, runs, writer, recorder, progress, launcher, checkpoints)
                with_retries(writer.compact, progress.log)
                rows = with_retries(store.runs, progress.log)
            except StoreError as error:
                raise Failure(f"{error}. The rows so far are safe; run again to go on") from None
    except (KeyboardInterrupt, SystemExit) as ended:  # Ray's SIGTERM, in a user's program
        saved = (
            f" with {earlier + recorder.saved} of {len(suite.runs)} runs saved" if recorder else ""
        )
        advice = f"interrupted{saved}; run the same command again to go on"
        if isinstance(ended, KeyboardInterrupt):
            raise KeyboardInterrupt(advice) from None
        Progress().log(advice)
        raise
    order = pc.index_in(pa.array(suite.runs, pa.string()), rows["run_id"])
    return rows.take(order.drop_null())


def _open(
    suite: Suite, store: Store, status_writer: StatusWriter, progress: Progress, starting: str
) -> dict[str, Run]:
    """Quarantine damaged files, record the sweep's plan and labels, and return the runs to make."""
    for line in quarantine_damaged_files(store, suite.runs):
        progress.log(line)
    runs = missing(suite, store)
    status_writer.write_plan(
        {k: PlannedRun(run.workers, run.limits.time_limit) for k, run in suite.runs.items()},
        f"{starting} to start",
    )
    write_labels(store, suite.name, suite.labels, {run.algorithm_id for run in suite.runs.values()})
    return runs


def _make(
    suite: Suite,
    runs: dict[str, Run],
    writer: Writer,
    recorder: Recorder,
    progress: Progress,
    launcher: Launcher,
    checkpoints: Path | None,
) -> None:
    recorder.tick([], f"{launcher.starting} to start")
    progress.show(f"starting {launcher.starting}")
    with launcher.open(list(runs.values()), suite.recipes) as scheduler:
        with_retries(partial(writer.compact, redo=list(runs)), progress.log)
        try:
            files = (lambda run: checkpoints / f"{run.id}.checkpoint") if checkpoints else None
            scheduler.run(recorder, checkpoints=files)
        finally:
            recorder.write_now()
