"""The `compress` command, which finds a team lottery over few plans."""

from pathlib import Path
from typing import Annotated

import typer

from algorithms.runtime.interruption import protect_result
from algorithms.runtime.limits import Limits, check_seed
from algorithms.solutions.file import load_solution, save_solution
from harness.cli.commands.analysis.inputs import check_out, load_game
from harness.cli.commands.options import Game, ImperfectRecall, Json, MaxLeaves, Seed, SolutionFile
from harness.cli.output import print_fields, print_json, print_table
from harness.progress import Progress
from harness.runs.request import check_count


def compress(
    game: Game,
    solution: SolutionFile,
    plans: Annotated[
        int, typer.Option(metavar="K", help="The most profiles of behaviour strategies to keep.")
    ],
    out: Annotated[Path, typer.Option(metavar="SMALL.json", help="The solution file to write.")],
    time_limit: Annotated[
        str | None,
        typer.Option(metavar="SECONDS", help="Or 10m, or 2h. Default: 7s to 8m, by size."),
    ] = None,
    seed: Seed = 0,
    max_leaves: MaxLeaves = None,
    imperfect_recall: ImperfectRecall = False,
    as_json: Json = False,
) -> None:
    """Find the best lottery over at most K plans for the team, and say what that costs."""
    from algorithms.analysis.compression.compress import compress as compressed

    seconds = Limits.of(0.0, time_limit, None).time_limit
    plans, seed = check_count("--plans", plans), check_seed(seed)
    check_out(out, game, solution)
    built = load_game(game, max_leaves, imperfect_recall)
    whole = load_solution(solution, built)
    with Progress() as progress:
        small = compressed(
            built, whole, plans, time_limit=seconds, seed=seed, on_progress=progress.show
        )
    protect_result()
    save_solution(small, built, out)
    assert small.team_strategy is not None
    loss, curve = small.details["loss"], small.details["curve"]
    fields = {"plans": len(small.team_strategy.probabilities), "guarantee": small.lower}
    if as_json:
        print_json(
            fields | {"loss": loss, "lower": small.lower, "upper": small.upper, "curve": curve}
        )
        return
    print_fields(fields | {"loss": _loss(loss)})
    print()
    rows = ((row["plans"], f"{row['guarantee']:.6g}", _loss(row["loss"])) for row in curve)
    print_table(columns := ("plans", "guarantee", "loss"), rows, right=columns)


def _loss(loss: float) -> str:
    return f"{round(loss, 9):.3g}"
