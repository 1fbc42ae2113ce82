"""The `export` command, which writes a game to a file."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

import games
from games.formats.files import WRITERS
from harness.cli.commands.options import BuildWorkers, Game, ImperfectRecall, MaxLeaves
from harness.cli.output import check_writable, readable


def export(
    game: Game,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .efg or .game file to write.")],
    max_leaves: MaxLeaves = None,
    imperfect_recall: ImperfectRecall = False,
    workers: BuildWorkers = 1,
) -> None:
    """Write a game as a Gambit .efg file, which OpenSpiel reads too, or as LiteEFG's .game."""
    check_writable(file)
    if file.is_file() and file.suffix.lower() not in WRITERS:
        raise games.InputError(f"will not overwrite {file}, which is not an .efg or .game file")
    with redirect_stdout(sys.stderr):  # what a user's game prints is not a result
        built = games.load(
            game, max_leaves=max_leaves, imperfect_recall=imperfect_recall, workers=workers
        )
    games.export(built, file)
    print(readable(f"wrote {file}: {built.leaves:,} leaves"), file=sys.stderr)
