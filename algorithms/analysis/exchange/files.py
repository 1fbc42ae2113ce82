"""Strategy files of any of our forms, told apart by their content."""

import json
from pathlib import Path

from algorithms.analysis.exchange.table import load_table, save_table
from algorithms.model.strategy import Strategy
from algorithms.solutions.file import FORMAT, load_solution
from algorithms.solutions.labelled import as_lottery, from_labels
from games.errors import InputError
from games.model import Game
from games.text import read_text, write_text


def load_strategies(path: str | Path, game: Game) -> list[Strategy]:
    """Read the strategy in a CSV or JSON file, or those in a solution file, the team's first."""
    text = read_text(path)
    if not text[:1000].lstrip().startswith(("{", "[")):
        return [load_table(path, game)]
    if f'"{FORMAT}"' in text:
        solution = load_solution(path, game)
        if solution.team_strategy is None:
            raise InputError(f"{path} has no team strategy: its status is {solution.status}")
        return [own for own in (solution.team_strategy, solution.opponent_strategy) if own]
    try:
        return [from_labels(game, json.loads(text))]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def save_strategy(strategy: Strategy, game: Game, path: Path) -> None:
    """Write `strategy` as JSON if the name ends in .json, and otherwise as a CSV table."""
    if path.suffix.lower() != ".json":
        return save_table(strategy, game, path)
    return write_text(path, [json.dumps(as_lottery(game, strategy), ensure_ascii=False), "\n"])
