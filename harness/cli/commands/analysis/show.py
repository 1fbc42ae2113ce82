"""The `show` command, which explains how a solution plays."""

from pathlib import Path
from typing import Annotated

import typer

from algorithms.solutions.file import load_solution
from games.text import write_text
from harness.cli.commands.analysis.inputs import check_out, load_game
from harness.cli.commands.options import Game, ImperfectRecall, MaxLeaves, SolutionFile
from harness.cli.output import print_table, readable


def show(
    game: Game,
    solution: SolutionFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PAGE.html", help="Also write a page that walks the game."),
    ] = None,
    max_leaves: MaxLeaves = None,
    imperfect_recall: ImperfectRecall = False,
) -> None:
    """Say how a solution plays: the payoffs, the team's lottery and its secret code."""
    from algorithms.analysis.presentation.explanation import explain

    check_out(out, game, solution)
    built = load_game(game, max_leaves, imperfect_recall)
    explanation = explain(built, load_solution(solution, built))
    if out:
        write_text(out, [explanation.html()])
    for place, (title, headings, rows) in enumerate(explanation.summary):
        print("\n" * bool(place) + readable(title))
        if rows:
            print_table(headings, rows, right=("payoff", "probability", "reached"))
    if out:
        print(f"\nWrote {readable(out)}")
