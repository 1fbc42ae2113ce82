"""The `status` command, which shows how far a sweep has come."""

import math
import time
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any

import typer

from games.errors import InputError
from harness.cli.commands.options import Json
from harness.cli.output import print_fields, print_json, print_table, readable

if TYPE_CHECKING:
    from reports.store.status import ActiveRun, Status, SweepStatus

_MOST_LINES = 40


def status(
    directory: Annotated[str, typer.Argument(metavar="DIR", help="The --out of `bench`.")],
    as_json: Json = False,
) -> None:
    """Show a sweep's runs that are done, failed and in flight, and the worst-case time left."""
    from reports.store.directory import Store
    from reports.store.status import read_status

    if not directory.strip():
        raise InputError("DIR is empty: name the --out of `teamgames bench`")
    found = read_status(Store(directory))
    counts = {
        "done": found.done,
        "failed": len(found.failed),
        "running": len(found.running),
        "waiting": len(found.waiting),
    }
    if as_json:
        print_json(counts | _details(found))
        return
    print_fields(counts | {"time left": _time_left(found)})
    for sweep in found.sweeps:
        print(readable(f"\n{sweep.suite}: {_driver(sweep, found)}"))
    headings = ("in flight", "host", "seconds", "limit", "iterations", "lower", "upper", "gap")
    _print_some(headings, [_line(active) for active in found.running], right=headings[2:])
    failures = [[r["game"], r["algorithm"], r["seed"], r["message"] or ""] for r in found.failed]
    _print_some(("failed", "algorithm", "seed", "message"), failures, right=["seed"])


def _details(found: "Status") -> dict[str, Any]:
    left = {"seconds_left": found.seconds_left, "cpu_seconds_left": found.cpu_seconds_left}
    return {
        **{name: None if seconds == math.inf else seconds for name, seconds in left.items()},
        "in_flight": [active._asdict() | {"gap": active.gap} for active in found.running],
        "failures": found.failed,
        "sweeps": [
            {
                "suite": sweep.suite,
                "host": sweep.host,
                "state": _state(sweep),
                "heard": datetime.fromtimestamp(sweep.heard, UTC).isoformat(timespec="seconds"),
                "waiting_for": sweep.waiting_for if sweep.alive else None,
            }
            for sweep in found.sweeps
        ],
    }


def _state(sweep: "SweepStatus") -> str:
    return "lost" if sweep.state == "running" and not sweep.alive else sweep.state


def _driver(sweep: "SweepStatus", found: "Status") -> str:
    state, ago = _state(sweep), _duration(max(0, time.time() - sweep.heard))
    line = f"{state} on {sweep.host}, last heard from {ago} ago"
    if state == "running":
        return line + (f"; waiting for {sweep.waiting_for}" if sweep.waiting_for else "")
    return line + "; run its `bench` command again to go on" * bool(found.waiting or found.failed)


def _time_left(found: "Status") -> str:
    if not (found.running or found.waiting):
        return "none"
    if found.seconds_left == math.inf:
        return "unbounded, with no time_limit"
    work = f"{found.cpu_seconds_left / 3600:,.2f} CPU-hours"
    if found.seconds_left is None:
        return f"at worst {work}"
    return f"at worst {_duration(found.seconds_left)} on the CPUs now in use ({work})"


def _duration(seconds: float) -> str:
    return str(timedelta(seconds=math.ceil(seconds))) if seconds < 1e9 else f"{seconds:.3g} s"


def _line(active: "ActiveRun") -> list[Any]:
    def shown(number: float | None, form: str) -> str:
        return "" if number is None else format(number, form)

    times = shown(active.seconds, ",.0f"), shown(active.time_limit, ",g")
    bounds = shown(active.lower, ".7g"), shown(active.upper, ".7g"), shown(active.gap, ".1e")
    return [active.run, active.host, *times, active.iterations, *bounds]


def _print_some(headings: tuple[str, ...], lines: list[list[Any]], right: Any) -> None:
    if lines:
        print()
        print_table(headings, lines[:_MOST_LINES], right=right)
    if len(lines) > _MOST_LINES:
        print(f"... and {len(lines) - _MOST_LINES:,} more, in --json")
