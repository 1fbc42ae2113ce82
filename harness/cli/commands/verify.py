"""The `verify` command, which recomputes the bounds of a solution file."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from algorithms.checker.claims import check
from algorithms.checker.verdict import Verdict
from algorithms.solutions import verification
from algorithms.solutions.file import Rejected, load_solution
from games.loading import load
from harness.cli.commands.options import Game, ImperfectRecall, Json, MaxLeaves
from harness.cli.output import print_fields, print_json, readable


def verify(
    game: Game,
    solution: Annotated[
        Path, typer.Argument(metavar="SOLUTION.json", help="As `solve --out` or a sweep wrote it.")
    ],
    independent: Annotated[
        bool,
        typer.Option(
            "--independent", help="Use the slow, exact checker, which shares no code with a solver."
        ),
    ] = False,
    max_leaves: MaxLeaves = None,
    imperfect_recall: ImperfectRecall = False,
    as_json: Json = False,
) -> None:
    """Recompute a solution's bounds from its strategies and the game alone."""
    with redirect_stdout(sys.stderr):  # what a user's game prints is not a result
        built = load(game, max_leaves=max_leaves, imperfect_recall=imperfect_recall)
    try:
        if independent:
            verdict = check(built, solution)
        else:
            verdict = verification.verify(built, load_solution(solution, built))
    except Rejected as error:
        verdict = Verdict(failures=(str(error),))
    fields: dict[str, Any] = {"lower": verdict.lower, "upper": verdict.upper}
    if verdict.violation is not None:
        fields["violation"] = verdict.violation
    fields["valid"] = verdict.valid
    if as_json:
        print_json(fields | {"failures": verdict.failures, "note": verdict.note})
    else:
        print_fields(({"note": verdict.note} if verdict.note else {}) | fields)
    for failure in verdict.failures:
        print(f"invalid: {readable(failure)}", file=sys.stderr)
    raise typer.Exit(0 if verdict.valid else 1)
