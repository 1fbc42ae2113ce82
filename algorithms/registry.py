"""From an algorithm's name to the algorithm."""

import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from algorithms.auto.settings import OPTIONS
from algorithms.baselines.catalog import oracle_games, tme, tmecor
from algorithms.baselines.catalog import two_players as constrained
from algorithms.model.problem import Problem
from algorithms.runtime.context import Context
from algorithms.runtime.entry import CONCEPTS, Entry
from games import specs
from games.errors import InputError, unknown
from games.usercode.functions import call_name, check_call
from games.usercode.scripts import names_script, read_script

_AUTO = Entry(
    "auto",
    "algorithms.auto.solve:auto",
    "the fastest certified method for the game and concept",
    "this project",
    "every game",
    options=OPTIONS,
    concepts=CONCEPTS,
    takes_constraints=True,
    needs_tree=False,
    takes_oracles=True,
)

ENTRIES = {
    e.name: e
    for e in (_AUTO, *tmecor.ENTRIES, *tme.ENTRIES, *constrained.ENTRIES, *oracle_games.ENTRIES)
}

Algorithm = Callable[[Problem, Context], object]

_ARGUMENTS = ("problem", "context")


@dataclass(frozen=True)
class Choice:
    """An algorithm with its options settled.

    It pickles, and `load` needs no file of the user's, so it can run on any node. That is not so
    for a function that was given as itself, until `harness.runs.portable` has packed it.
    """

    name: str  # canonical
    content: str  # equal for equal algorithms, wherever their files are
    concept: str
    load: Callable[[], Algorithm]
    takes_constraints: bool = True
    needs_tree: bool = False
    takes_oracles: bool = True


def choose(
    spec: str | Algorithm, concept: str | None = None, *, base: Path | None = None
) -> Choice:
    """Check `spec`, and that it computes `concept`. Relative paths start from `base`."""
    if isinstance(spec, type):
        raise InputError(f"{spec.__name__} is a class: give an object of it, {call_name(spec)}")
    if callable(spec):
        check_call(name := call_name(spec), spec, _ARGUMENTS, {})
        return Choice(name, name, _own_concept(name, concept, spec), lambda: spec)
    if not isinstance(spec, str):
        raise InputError(
            "an algorithm must be a name, or a function of (problem, context), "
            f"not {reprlib.repr(spec)}"
        )
    if names_script(spec):
        script, function = read_script(spec, base, _ARGUMENTS)
        concept = _own_concept(script.name, concept, function)
        return Choice(script.name, script.content, concept, script.load)
    name, given = specs.split(spec)
    if name not in ENTRIES:
        raise unknown("algorithm", name, ENTRIES)
    entry = ENTRIES[name]
    options = specs.resolve(name, entry.options, given)
    concept = _concept(name, concept, entry.concepts)
    name = specs.canonical(name, entry.options, options)
    if entry is _AUTO:
        options["concept"] = concept
    load = partial(_bind, entry, options)
    return Choice(
        name, name, concept, load, entry.takes_constraints, entry.needs_tree, entry.takes_oracles
    )


def _own_concept(name: str, asked: str | None, function: object) -> str:
    """A user's function computes either concept, unless it has the attribute `concept`."""
    while isinstance(function, partial) and not hasattr(function, "concept"):
        function = function.func
    declared = getattr(function, "concept", None)
    return _concept(name, asked, (declared,) if declared else CONCEPTS)


def _concept(name: str, asked: str | None, computed: tuple[str, ...]) -> str:
    concept = str(computed[0] if asked is None else asked).strip().lower()
    if concept not in CONCEPTS:
        raise unknown("concept", concept, CONCEPTS)
    if concept not in computed:
        raise InputError(f"{name} computes {computed[0]}, not {concept}")
    return concept


def _bind(entry: Entry, options: Mapping[str, Any]) -> Algorithm:
    return partial(entry.load(), **options)
