"""The `evaluate` command, which computes what a given strategy guarantees."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from algorithms.run import solve
from games import model
from games.errors import InputError
from games.oracles.game import OracleGame, no_tree
from games.seats import opponent_seats
from harness.cli.commands.analysis.inputs import check_out, load_game
from harness.cli.commands.options import Game, ImperfectRecall, Json, MaxLeaves
from harness.cli.output import print_fields, print_json, print_table
from harness.runs.request import seats

_UNIFORM = "uniform"


def evaluate(
    game: Game,
    strategy: Annotated[
        str,
        typer.Argument(metavar="STRATEGY", help="A solution file, a CSV table, or `uniform`."),
    ],
    against: Annotated[
        str | None,
        typer.Option(metavar="STRATEGY", help="For the other seats. Default: a best response."),
    ] = None,
    opponent: Annotated[
        str | None,
        typer.Option(metavar="SEATS", help="The other seats. Default: those that STRATEGY lacks."),
    ] = None,
    with_value: Annotated[
        bool, typer.Option("--solve", help="Also solve the game, and give the shortfall.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write STRATEGY as .csv or .json.")
    ] = None,
    max_leaves: MaxLeaves = None,
    imperfect_recall: ImperfectRecall = False,
    as_json: Json = False,
) -> None:
    """Find exactly what a strategy guarantees, and each seat's payoff head to head."""
    from algorithms.analysis.evaluation import assess
    from algorithms.analysis.exchange.files import save_strategy
    from algorithms.solutions.strategies import played_by

    check_out(out, game, strategy, against)
    built = load_game(game, max_leaves, imperfect_recall)
    if isinstance(built, OracleGame):
        raise no_tree(built.name)
    given, everyone = _read(built, strategy), range(built.seats)
    lacking = [player + 1 for player in everyone if player not in given[0].players]
    others = opponent_seats((lacking or None) if opponent is None else opponent, len(everyone))
    if len(given) > 1:  # a solution file, which says who the team is
        built = built.facing(given[1].players)
    problem = Problem.of(built, others)
    ours, theirs = _for_seats(built, given, problem.team, strategy), None
    if against is not None:
        rivals = given if against == strategy else _read(built, against)
        theirs = _for_seats(built, rivals, problem.opponents, against)
    fields = {k: v for k, v in asdict(assess(built, ours, theirs)).items() if v is not None}
    if with_value:
        fields |= _shortfall(played_by(built, problem.team), others, fields["guarantee"])
    if out:
        save_strategy(ours, built, out)
    if as_json:
        print_json(fields)
        return
    payoffs = fields.pop("payoffs")
    print_fields(fields | {"seats": seats(fields["seats"])})
    names = strategy, against or "a best response"
    rows = ((p + 1, names[p in problem.opponents], payoffs[p]) for p in everyone)
    print()
    print_table(("seat", "plays", "payoff"), rows, right=("payoff",))


def _read(game: model.Game, source: str) -> list[Strategy]:
    from algorithms.analysis.exchange.files import load_strategies

    if source == _UNIFORM and not Path(source).exists():
        plans = [player.flow.uniform() for player in game.players]
        return [Strategy.independent(range(len(plans)), plans)]
    return load_strategies(source, game)


def _for_seats(
    game: model.Game, given: list[Strategy], players: tuple[int, ...], source: str
) -> Strategy:
    """Return the strategy of `players`, taken from the first of `given` that includes them all."""
    for strategy in given:
        if set(players) <= set(strategy.players):
            plans = tuple(strategy.plans[strategy.players.index(player)] for player in players)
            return Strategy(players, strategy.probabilities, plans)
    needed, *held = (seats(game.seats_of(own)) for own in (players, *(s.players for s in given)))
    raise InputError(
        f"{source} has no strategy for seats {needed}, only for {' and for '.join(held)}"
    )


def _shortfall(game: model.Game, others: tuple[int, ...], guarantee: float) -> dict[str, Any]:
    if game.constraints:
        raise InputError(f"{game.name} has constraints, which a guarantee here does not apply")
    solution = solve(game, opponent=others)
    if solution.status != "optimal" or solution.lower is None:
        raise InputError(f"the game's value was not found: {solution.message}")
    return {"value": solution.lower, "exploitability": max(solution.lower - guarantee, 0.0)}
