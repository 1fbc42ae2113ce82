"""The `bench` command, which makes the runs of a suite."""

import sys
from collections.abc import Collection
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from clusters.connection import check_outlasts_job
from games.errors import InputError
from harness.cli.commands import completion
from harness.cli.commands.options import Address, Clock, NoRay
from harness.cli.commands.report import checked_clock, close_sweep
from harness.cli.output import check_writable, readable
from harness.runs.request import Run
from harness.sweeps.suite import Suite, read_suite


def bench(
    suite: Annotated[
        str,
        typer.Argument(
            metavar="SUITE",
            autocompletion=completion.suites,
            help="A .toml file, or a built-in name (see `list`).",
        ),
    ],
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="For the results: a directory or a URI.")
    ] = None,
    address: Address = None,
    no_ray: NoRay = False,
    clock: Clock = "wall",
    checkpoints: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save runs in flight here, to go on after a kill."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the runs and their worst-case CPU time.")
    ] = False,
) -> None:
    """Make each run of a suite that DIR lacks, and compare the algorithms."""
    from harness.cli.comparison import print_comparison
    from harness.sweeps.launching import launcher, runnable
    from harness.sweeps.sweep import missing, open_store, sweep

    if out is None and not dry_run:
        raise InputError("say where the results go, with --out DIR")
    clock = checked_clock(clock)
    if checkpoints:
        check_outlasts_job(str(checkpoints), "--checkpoints")
        check_writable(checkpoints / "RUN_ID.checkpoint")
    store = None if out is None else open_store(out)
    with redirect_stdout(sys.stderr):  # what a user's game or algorithm prints is not a result
        plan = runnable(read_suite(suite), ray=not no_ray)
        with launcher(address, ray=not no_ray) as where:
            rows = sweep(plan, store, where, checkpoints) if store and not dry_run else None
    if rows is None:
        _print_plan(plan, missing(plan, store) if store else plan.runs)
        return
    print_comparison(rows, plan.labels, clock)
    close_sweep(str(out), clock)
    if errors := rows["status"].to_pylist().count("error"):
        print(f"{errors} of the runs ended in an error; run again to retry them", file=sys.stderr)
        raise typer.Exit(1)


def _print_plan(suite: Suite, to_do: dict[str, Run]) -> None:
    for name, run in suite.runs.items():
        label = suite.labels.algorithms.get(run.algorithm_id)
        called = f" as {readable(label.name)}" if label else ""
        print(f"{name}  {'to do' if name in to_do else 'done '}  {run}{called}")
    print(f"{len(suite.runs)} runs, {len(to_do)} to do; worst case {_worst_case(to_do.values())}")


def _worst_case(runs: Collection[Run]) -> str:
    if any(run.limits.time_limit is None for run in runs):
        return "unbounded CPU time, with no time_limit"
    seconds = sum(run.workers * (run.limits.time_limit or 0) for run in runs)
    return f"{seconds:,.0f} CPU-seconds ({seconds / 3600:,.1f} CPU-hours)"
