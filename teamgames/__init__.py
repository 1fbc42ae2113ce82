"""Certified solvers and a benchmarking harness for adversarial team games.

    solution = teamgames.solve("leduc:ranks=3", opponent=3)
    rows = teamgames.bench({"games": ["kuhn"], "algorithms": ["auto", my_function]}, "results")
    teamgames.report("results")

Each name is imported on first use. `teamgames.parts` has the parts for building a solver.
"""

import importlib as _importlib
import typing as _typing

from teamgames import _shadowing

if _typing.TYPE_CHECKING:
    from algorithms import (
        Context,
        ConvexConstraint,
        LinearConstraints,
        Problem,
        Solution,
        Strategy,
        Unsupported,
        assess,
        best_response,
        collusion,
        compress,
        evaluate,
        explain,
        from_openspiel,
        load_solution,
        load_table,
        refine,
        sample,
        save_solution,
        save_table,
        to_openspiel,
        verify,
    )
    from games import Game, InputError, Oracles, Query, State, export, from_plans, load
    from harness import bench
    from harness.machine import VERSION as __version__
    from harness.solving import solve
    from reports import load as report
    from teamgames import parts

__all__ = [
    "Context",
    "ConvexConstraint",
    "Game",
    "InputError",
    "LinearConstraints",
    "Oracles",
    "Problem",
    "Query",
    "Solution",
    "State",
    "Strategy",
    "Unsupported",
    "__version__",
    "assess",
    "bench",
    "best_response",
    "collusion",
    "compress",
    "evaluate",
    "explain",
    "export",
    "from_openspiel",
    "from_plans",
    "load",
    "load_solution",
    "load_table",
    "parts",
    "refine",
    "report",
    "sample",
    "save_solution",
    "save_table",
    "solve",
    "to_openspiel",
    "verify",
]

# Where each name comes from, if not from `algorithms`.
_ORIGINS = {
    **{name: f"games:{name}" for name in ("Game", "InputError", "State", "export", "load")},
    **{name: f"games:{name}" for name in ("Oracles", "Query", "from_plans")},
    "__version__": "harness.machine:VERSION",
    "bench": "harness:bench",
    "report": "reports:load",
    "solve": "harness.solving:solve",
}

if not _typing.TYPE_CHECKING:  # so that a type checker refuses a misspelt name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'teamgames' has no attribute {name!r}", name=name)
        if name == "parts":
            return _importlib.import_module("teamgames.parts")
        _shadowing.check_not_shadowed()
        from teamgames._game_argument import taking_any_game

        module, _, attribute = _ORIGINS.get(name, f"algorithms:{name}").partition(":")
        found = getattr(_importlib.import_module(module), attribute)
        globals()[name] = found = taking_any_game(found)
        return found


def __dir__() -> list[str]:
    return __all__


if not _shadowing.is_the_command():
    _shadowing.check_not_shadowed()
