"""What an algorithm declares about itself. Catalogs of these import no solver."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from games.specs import Option

CONCEPTS = ("tmecor", "tme")


@dataclass(frozen=True)
class Entry:
    name: str
    function: str  # "module:function", called as `function(problem, context, **options)`
    summary: str
    paper: str
    takes: str  # the games it applies to, in words
    options: tuple[Option, ...] = ()
    concepts: tuple[str, ...] = ("tmecor",)  # the first is the default
    takes_constraints: bool = False
    needs_tree: bool = True  # false if it also takes games that are flows on a graph

    def load(self) -> Callable[..., None]:
        module, _, name = self.function.partition(":")
        return getattr(import_module(module), name)
