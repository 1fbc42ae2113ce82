"""The registry's record of an algorithm, which can be listed without importing any solver."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from games.specs import Option

CONCEPTS = ("tmecor", "tme")


@dataclass(frozen=True)
class Entry:
    """A built-in algorithm's name, description and options, and where its function is."""

    name: str
    function: str  # "module:function", called as `function(problem, context, **options)`
    summary: str
    paper: str
    takes: str  # the games it applies to, in words
    options: tuple[Option, ...] = ()
    concepts: tuple[str, ...] = ("tmecor",)  # the first is the default
    takes_constraints: bool = False
    needs_tree: bool = True  # false if it also takes games that are flows on a graph
    takes_oracles: bool = False  # whether it takes games that are given by their oracles

    def load(self) -> Callable[..., None]:
        """Import the algorithm's module and return its function."""
        module, _, name = self.function.partition(":")
        return getattr(import_module(module), name)
