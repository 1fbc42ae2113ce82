"""Load and check the inputs of the analysis commands."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

from games.errors import InputError
from games.loading import load
from games.model import Game
from harness.cli.output import check_writable


def load_game(game: str, max_leaves: int | None, imperfect_recall: bool = False) -> Game:
    """Load a game, with anything that a user's code prints sent to standard error."""
    with redirect_stdout(sys.stderr):  # what a user's game prints is not a result
        return load(game, max_leaves=max_leaves, imperfect_recall=imperfect_recall)


def check_out(out: Path | None, *inputs: str | Path | None) -> None:
    """Refuse an output that cannot be written, or that would replace one of the `inputs`."""
    if out is None:
        return
    check_writable(out)
    for given in filter(None, inputs):
        if out.is_file() and Path(given).is_file() and out.samefile(given):
            raise InputError(f"cannot write {out}: it is also an input, which would be lost")
