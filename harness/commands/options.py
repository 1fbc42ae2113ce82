"""Parameters that several commands share."""

from typing import Annotated

import typer

Game = Annotated[
    str,
    typer.Argument(
        metavar="GAME",
        help="name:key=value,... (see `list`), FILE.efg, openspiel:STRING or FILE.py:FUNCTION",
    ),
]
Opponent = Annotated[
    str | None,
    typer.Option(
        metavar="SEATS", help="Opposing seats, from 1, such as 3 or 3,4. Default: the last."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
MaxLeaves = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Raise or lower the limit on a game's size.")
]
Address = Annotated[
    str | None,
    typer.Option(
        metavar="RAY", help="A running Ray cluster: HOST:PORT or auto. Default: a private one."
    ),
]
