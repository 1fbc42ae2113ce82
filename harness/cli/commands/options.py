"""Parameters that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from harness.cli.commands import completion

Game = Annotated[
    str,
    typer.Argument(
        metavar="GAME",
        autocompletion=completion.games,
        help="name:key=value,... (see `list`), a .efg, .nfg, .gbt, .game, .csv or .npy file, "
        "openspiel:STRING or FILE.py:FUNCTION",
    ),
]
Opponent = Annotated[
    str | None,
    typer.Option(
        metavar="SEATS", help="Opposing seats, from 1, such as 3 or 3,4. Default: the last."
    ),
]
SolutionFile = Annotated[
    Path, typer.Argument(metavar="SOLUTION.json", help="As `solve --out` or a sweep wrote it.")
]
Gap = Annotated[float, typer.Option(help="Stop when upper - lower is this or less.")]
Seed = Annotated[int, typer.Option(metavar="N", help="For the algorithm's random choices.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
BuildWorkers = Annotated[
    int, typer.Option(metavar="N", help="CPUs that enumerate a Python or OpenSpiel game.")
]
MaxLeaves = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Raise or lower the limit on a game's size.")
]
ImperfectRecall = Annotated[
    bool, typer.Option("--imperfect-recall", help="Accept a player who forgets.")
]
Address = Annotated[
    str | None,
    typer.Option(
        metavar="RAY", help="A running Ray cluster: HOST:PORT or auto. Default: a private one."
    ),
]
NoRay = Annotated[
    bool, typer.Option("--no-ray", help="Make one run at a time, in a child process, without Ray.")
]
Clock = Annotated[
    str, typer.Option(metavar="wall|cpu", help="Compare the runs by wall time, or by CPU time.")
]
