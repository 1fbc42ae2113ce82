"""The `tune` command, which searches an algorithm's options and tests the best."""

import math
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

from algorithms.runtime.limits import check_seed
from games.errors import InputError
from games.specs import spelled
from harness.cli.commands.options import Address, Clock, Json, NoRay
from harness.cli.commands.report import checked_clock, close_sweep
from harness.cli.output import print_fields, print_json
from harness.errors import Failure

if TYPE_CHECKING:
    import pyarrow as pa

    from harness.tuning.space import SearchSpace
    from reports.store.tuning import Tuning

_AT_ONCE_ON_RAY = 4


def tune(
    suite: Annotated[
        str, typer.Argument(metavar="SUITE", help="A .toml file whose algorithm has a search.")
    ],
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="For the results: a directory or a URI.")
    ] = None,
    trials: Annotated[
        int, typer.Option(min=1, metavar="N", help="In all, counting the defaults.")
    ] = 30,
    parallel: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Trials at once. Default: 4, or 1 without Ray."),
    ] = None,
    clock: Clock = "wall",
    seed: Annotated[int, typer.Option(metavar="N", help="For the search's random choices.")] = 0,
    address: Address = None,
    no_ray: NoRay = False,
    as_json: Json = False,
) -> None:
    """Choose an algorithm's options on a suite's games, and test them on its test_games."""
    from harness.sweeps.launching import launcher
    from harness.sweeps.suite import read_suite
    from harness.sweeps.sweep import open_store, sweep
    from harness.tuning.search import Search
    from harness.tuning.space import SearchSpace

    if out is None:
        raise InputError("say where the results go, with --out DIR")
    store, clock, seed = open_store(out), checked_clock(clock), check_seed(seed)
    with redirect_stdout(sys.stderr):  # what a user's game or algorithm prints is not a result
        space = SearchSpace(read_suite(suite))
        if no_ray and any(count > 1 for group in space.suite.groups for count in group.workers):
            raise InputError("a run without Ray has one worker, and the suite asks for more")
        if not space.held_out:
            print(
                "WARNING: with no test_games, the options are tested on the games that chose them, "
                "which flatters them",
                file=sys.stderr,
            )
        with launcher(address, ray=not no_ray) as where:
            try:
                search = Search(space, store, where, clock, seed)
                tuning = search.run(trials, parallel or (1 if no_ray else _AT_ONCE_ON_RAY))
            except KeyboardInterrupt:
                raise KeyboardInterrupt(
                    "interrupted; run the same command again to go on"
                ) from None
            if not tuning.best.solved:
                raise Failure(f"no trial solved any game; `teamgames report {store.name}` says why")
            rows = sweep(space.test_suite(tuning), store, where)
        fields, verdict = _result(space, tuning, rows)
    close_sweep(out, clock)
    if as_json:
        print_json(fields)
    else:
        shown = {key: _settings(fields[key]) for key in ("best", "defaults")}
        shares = ", ".join(f"{key} {share:.0%}" for key, share in tuning.importance.items())
        print_fields(
            {
                **shown,
                "algorithm": fields["algorithm"],
                "trials": f"{fields['trials']}, of which {fields['cut_short']} cut short",
                "importance": shares or "too few trials to say",
                "test": verdict,
            }
        )
    if errors := rows["status"].to_pylist().count("error"):
        print(f"{errors} of the test runs ended in an error", file=sys.stderr)
        raise typer.Exit(1)


def _result(space: "SearchSpace", tuning: "Tuning", rows: "pa.Table") -> tuple[dict[str, Any], str]:
    """Return the fields of `--json`, and the test against the defaults as a sentence."""
    from reports.analysis.paired import against
    from reports.analysis.results import judge

    tuned, defaults = space.test_runs(tuning.best.options), space.test_runs({})
    runs = judge(rows.to_pandas(), tuning.clock)
    ours, theirs = (runs[runs["run_id"].isin([run.id for run in r])] for r in (tuned, defaults))
    test: dict[str, Any] = {"held_out": space.held_out, "runs": len(ours)}
    test |= {"solved": int(ours["solved"].sum()), "solved_by_defaults": int(theirs["solved"].sum())}
    if tuned[0].id == defaults[0].id:
        verdict = "no trial beat the defaults"
        test |= {"speed_up": 1.0, "low": None, "high": None, "p": None, "verdict": verdict}
    else:
        comparison = against(ours, theirs)
        ratio = comparison.ratio
        verdict = f"Against the defaults: {comparison.answer()}. {comparison.evidence()}"
        numbers = {"speed_up": ratio.estimate, "low": ratio.low, "high": ratio.high, "p": ratio.p}
        test |= {key: None if math.isnan(number) else number for key, number in numbers.items()}
        test["verdict"] = comparison.verdict()
    fields = {
        "best": tuning.best.options,
        "algorithm": tuned[0].choice.name,
        "defaults": space.defaults,
        "clock": tuning.clock,
        "trials": len(tuning.trials),
        "cut_short": sum(trial.cut_short for trial in tuning.trials),
        "importance": tuning.importance,
        "test": test,
    }
    return fields, verdict


def _settings(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={spelled(value)}" for key, value in options.items())
