"""The `simulate` command, which writes a log of poker hands for `counter` to read."""

from pathlib import Path
from typing import Annotated

import typer

from algorithms.runtime.limits import check_seed
from games.loading import load
from games.text import write_text
from harness.cli.output import check_writable

LEDUC = "leduc:players=2,suits=2,bets=2"

PokerGame = Annotated[str, typer.Option("--game", metavar="GAME", help="Two-player kuhn or leduc.")]
TARGET_HELP = "abstraction, equilibrium or uniform"


def simulate(
    log: Annotated[Path, typer.Argument(metavar="LOG.csv", help="The file to write.")],
    game: PokerGame = LEDUC,
    hands: Annotated[int, typer.Option(min=1, max=10_000_000, metavar="N")] = 1000,
    seat: Annotated[
        int | None, typer.Option(min=1, max=2, help="The probe's seat. Default: each in turn.")
    ] = None,
    target: Annotated[
        str, typer.Option(metavar="NAME", help=f"The opponent: {TARGET_HELP}.")
    ] = "abstraction",
    seed: Annotated[int, typer.Option(metavar="N", help="For the cards and the play.")] = 0,
) -> None:
    """Write a log of poker hands, played by a probe that never folds against a known opponent."""
    from algorithms.baselines.counter_strategies import targets
    from algorithms.baselines.counter_strategies.hand_log import log_lines
    from algorithms.baselines.counter_strategies.poker import Poker
    from algorithms.run import solve_by_name

    check_writable(log)
    poker = Poker(load(game))
    seats = [seat] if seat else [1, 2]
    played = targets.probe(
        poker, targets.target(poker, target, solve_by_name), seats, hands, check_seed(seed)
    )
    write_text(log, log_lines(played))
    print(f"Wrote {hands:,} hands of {poker.game.name} to {log}")
