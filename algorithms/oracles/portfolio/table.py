"""The portfolio's table of methods. It imports none of them, so that listing them is quick."""

from dataclasses import dataclass
from typing import NamedTuple


class Row(NamedTuple):
    """One method of the portfolio."""

    name: str  # in the settings, the log and `details["methods"]`
    method: str  # "module:Class", in the folder `methods` beside this file
    exact: bool  # whether it proves bounds; a heuristic only finds plans
    share: float = 1.0  # it runs while its estimate is under this share of every other method's
    every_round: bool = False  # a heuristic that runs even if a good enough reply is known


RELAXATION_SHARE = 0.3  # it also decides whether a relaxation is worth building at all

# Earlier rows win ties, and heuristics that run in every round do so in this order.
TABLE = (
    Row("local", "local_search:LocalSearchMethod", exact=False, every_round=True),
    Row("narrowing", "narrowing:NarrowingMethod", exact=False, share=0.6, every_round=True),
    Row("annealing", "annealing:AnnealingMethod", exact=False, share=0.2),
    Row("dag", "whole_dag:WholeDagMethod", exact=True),
    Row("subset", "subset:SubsetMethod", exact=True),
    Row("relaxation", "relaxation:RelaxationMethod", exact=True, share=RELAXATION_SHARE),
    Row("branching", "branching:BranchingMethod", exact=True, share=0.1),
)
HEURISTICS = tuple(row.name for row in TABLE if not row.exact)
EXACT = tuple(row.name for row in TABLE if row.exact)


@dataclass(frozen=True)
class Selection:
    """The methods that a portfolio may use. The default is every exact one, and no heuristic."""

    methods: tuple[str, ...] = EXACT
    effort: float = 1.0  # multiplies each heuristic's share
    reorder: bool = True  # whether the members may decide in another order than that of play
