"""The `info` command, which shows a game's size and structure."""

import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

from algorithms.model.problem import Problem
from games import model
from games.errors import InputError
from games.loading import prepare
from games.members import unsplit
from games.oracles.game import OracleGame
from games.seats import Seats, opponent_seats
from games.usercode.parallel import walking_on
from harness.cli.commands.options import (
    BuildWorkers,
    Game,
    ImperfectRecall,
    Json,
    MaxLeaves,
    Opponent,
)
from harness.cli.output import print_fields, print_json, readable


def info(
    game: Game,
    opponent: Opponent = None,
    infosets: Annotated[
        bool, typer.Option("--infosets", help="List each information set and its actions.")
    ] = False,
    max_leaves: MaxLeaves = None,
    imperfect_recall: ImperfectRecall = False,
    workers: BuildWorkers = 1,
    as_json: Json = False,
) -> None:
    """Show a game's size and structure."""
    with redirect_stdout(sys.stderr), walking_on(workers):  # a game's prints are not a result
        recipe = prepare(game, max_leaves=max_leaves, imperfect_recall=imperfect_recall)
        alone = recipe.players == 1 and opponent is None
        seats = () if alone else opponent_seats(opponent, recipe.players)
        built = recipe.build()
    fields = (
        _describe_oracles(built, opponent)
        if isinstance(built, OracleGame)
        else _describe(built, seats)
    )
    if as_json:
        print_json(fields | ({"infosets": _infosets(built)} if infosets else {}))
        return
    if isinstance(built, OracleGame):
        fields = {name: value for name, value in fields.items() if value is not None}
    else:
        fields["sequences"] = " / ".join(map(readable, fields["sequences"]))
    print_fields(fields)
    for entry in _infosets(built) if infosets else ():
        label, actions = readable(entry["infoset"]), readable(entry["actions"])
        print(f"player {entry['player']}  {label}  ->  {actions}")


def _describe(game: model.Game, seats: tuple[int, ...]) -> dict[str, Any]:
    from algorithms.model.triangle_free import is_triangle_free
    from algorithms.model.unique_path import has_unique_path

    team = [player for player in range(game.seats) if player + 1 not in seats]
    payoff = game.facing([seat - 1 for seat in seats]).team_payoff(team)
    try:
        problem = Problem.of(game, seats)
    except InputError as error:  # such a game cannot be solved, but it has a size and labels
        print(f"note: {error}", file=sys.stderr)
        problem = None
    members = [len(game.players_of([seat + 1])) for seat in range(game.seats)]
    return {
        "game": game.name,
        "players": game.seats,
        **({"members": members} if game.owners else {}),
        "opponent": list(seats),
        "sequences": [int(player.flow.edges) for player in unsplit(game).players],
        "leaves": game.leaves,
        "payoff_range": float(payoff.max() - payoff.min()),
        "triangle_free": problem and is_triangle_free(problem),
        "unique_path": problem and has_unique_path(problem),
    }


def _describe_oracles(game: OracleGame, seats: Seats) -> dict[str, Any]:
    if seats:
        Problem.of(game, seats)  # which refuses an opponent that the oracles are not for
    return {
        "game": game.name,
        "players": len(game.players),
        "opponent": [player + 1 for player in game.sides[1]],
        "form": "given by its oracles, with no tree",
        **getattr(game.oracles, "sizes", {}),
        **dict.fromkeys(("sequences", "leaves", "payoff_range", "triangle_free", "unique_path")),
    }


def _infosets(game: model.Game) -> list[dict[str, Any]]:
    return [
        {"player": seat, "infoset": label, "actions": list(actions)}
        for seat, player in enumerate(unsplit(game).players, 1)
        for label, actions in zip(player.infoset_labels, player.action_labels, strict=True)
    ]
