"""The catalog names its functions by strings, which import-linter cannot follow."""

import tomllib
from pathlib import Path

import pytest

from algorithms.baselines.catalog import oracle_games, tme, tmecor, two_players


def floors():
    """The packages of `algorithms` on each floor of the import contract, from the top."""
    settings = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    contracts = settings["tool"]["importlinter"]["contracts"]
    (contract,) = (each for each in contracts if each.get("containers") == ["algorithms"])
    return [layer.split(" | ") for layer in contract["layers"]]


@pytest.mark.parametrize(
    "entry",
    [*tmecor.ENTRIES, *tme.ENTRIES, *two_players.ENTRIES, *oracle_games.ENTRIES],
    ids=lambda entry: entry.name,
)
def test_an_entry_names_a_function_that_the_baselines_may_import(entry):
    layers = floors()
    own = next(number for number, floor in enumerate(layers) if "baselines" in floor)
    allowed = {"baselines"}.union(*layers[own + 1 :])
    root, package, *_ = entry.function.partition(":")[0].split(".")
    assert root == "algorithms"
    assert package in allowed
    assert callable(entry.load())
