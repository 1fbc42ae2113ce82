"""The `counter` command, which computes a counter-strategy from a log of poker hands."""

from pathlib import Path
from typing import Annotated, Any

import typer

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.runtime.limits import Limits
from algorithms.solutions.file import dumps
from games.errors import InputError
from games.loading import load
from games.text import write_text
from harness.cli.commands.options import Json
from harness.cli.commands.simulate import LEDUC, TARGET_HELP, PokerGame
from harness.cli.output import check_writable, print_fields, print_json

_EXIT_CODES = {"optimal": 0, "error": 1, "infeasible": 2}  # the rest are limits: 3


def counter(
    log: Annotated[Path, typer.Argument(metavar="LOG.csv", help="The hands that you played.")],
    game: PokerGame = LEDUC,
    seat: Annotated[
        int | None, typer.Option(min=1, max=2, help="Your seat. Default: each in the log.")
    ] = None,
    confidence: Annotated[float, typer.Option(help="Of each Wilson interval.")] = 0.99,
    algorithm: Annotated[
        str, typer.Option(metavar="A", help="constrained-lp or ccfr, with any options.")
    ] = "constrained-lp",
    gap: Annotated[float, typer.Option(help="Stop when upper - lower is this or less.")] = 1e-6,
    time_limit: Annotated[
        str | None, typer.Option(metavar="SECONDS", help="Or 10m, or 2h. For each seat.")
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"Also score against a known opponent: {TARGET_HELP}."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="SOLUTION.json",
            help="Write the strategies here; for two seats, to SOLUTION-seat1.json and so on.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Model the opponent in a log of poker hands, and compute a counter-strategy."""
    from algorithms.baselines.counter_strategies import targets
    from algorithms.baselines.counter_strategies.experiment import counter_strategy, scores
    from algorithms.baselines.counter_strategies.hand_log import read_log
    from algorithms.baselines.counter_strategies.poker import Poker
    from algorithms.model.guarantee import guarantee
    from algorithms.run import solve_by_name

    limits = Limits.of(gap, time_limit, None)
    poker = Poker(load(game))
    hands = read_log(log, poker)
    seats = sorted({hand.seat for hand in hands if seat in (None, hand.seat)})
    if not seats:
        raise InputError(f"{log} has no hands played in seat {seat}")
    files = _files(out, seats, log) if out else {}
    truth = targets.target(poker, target, solve_by_name) if target else None
    results = []
    for own in seats:
        solution = counter_strategy(poker, hands, own, confidence, algorithm, limits, solve_by_name)
        count = sum(n for hand, n in hands.items() if hand.seat == own)
        result = {"seat": own, "hands": count, **_summary(solution)}
        if strategy := solution.team_strategy:
            problem = Problem.of(poker.game, 3 - own)
            result["worst_case"] = guarantee(problem, strategy)
            result |= scores(problem, strategy, truth, solve_by_name) if truth else {}
            if out:
                write_text(files[own], [dumps(solution, poker.game)])
        results.append(result)
    _print({"game": poker.game.name, "confidence": confidence}, results, as_json)
    raise typer.Exit(max(_EXIT_CODES.get(result["status"], 3) for result in results))


def _files(out: Path, seats: list[int], log: Path) -> dict[int, Path]:
    check_writable(out)
    files = {s: out.with_stem(f"{out.stem}-seat{s}") if seats[1:] else out for s in seats}
    for path in files.values():
        check_writable(path)
        if path.exists() and path.samefile(log):
            raise InputError(f"--out would overwrite the log {log}")
    return files


def _summary(solution: Solution) -> dict[str, Any]:
    """Return the fields to print for one seat.

    Confidence intervals often conflict, so a solution of the relaxed constraints counts as optimal.
    """
    lower, upper = solution.lower, solution.upper
    relaxed = solution.status == "infeasible" and lower is not None
    summary = {
        "constraints": len(solution.details["constraints"]),
        "status": "optimal" if relaxed else solution.status,
        "lower": lower,
        "upper": upper,
        "violation": solution.violation,
    }
    return summary | ({"message": solution.message} if summary["status"] != "optimal" else {})


def _print(common: dict[str, Any], results: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json(common | {"seats": results})
        return
    print_fields(common)
    for result in results:
        print()
        print_fields(result)
