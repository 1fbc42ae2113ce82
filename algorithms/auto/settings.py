"""The settings of `auto`, which users give as `auto:master=...,exact=...,heuristics=...`."""

from dataclasses import dataclass
from functools import partial

from algorithms.oracles.portfolio.table import EXACT, HEURISTICS, Selection
from games.specs import Option

MASTERS = ("regret", "proximal", "vertex")  # in the order in which they take over


@dataclass(frozen=True)
class Settings:
    """What `auto` may use. No setting changes what a bound means, only how soon it comes.

    The first three are sets of names: `all`, names joined by `+`, or `no-NAME` for all but one.

    Attributes:
        master: The masters that solve the restricted game.
        exact: The methods that prove a team's best response.
        heuristics: The methods that look for a team's reply first. It may be `none`.
        effort: A factor on the heuristics' share of the work.
        seeding: The iterations of CFR+ self-play whose plans start a team's belief DAG.
        presolve: Whether dominated actions are removed first.
        reorder: Whether the member with the most plans may decide last, if that is cheaper.
        bound_interval: The least work between two anytime bounds, in nominal seconds.
        penalty: The first penalty on breaking a constraint, in ranges of the payoffs.
        lottery: The most memory that a team's lottery over joint plans may take, in gigabytes.
    """

    master: str = "all"
    exact: str = "all"
    heuristics: str = "all"
    effort: float = 1.0
    seeding: int = 12
    presolve: bool = True
    reorder: bool = True
    bound_interval: float = 0.7
    penalty: float = 2.0
    lottery: float = 1.5

    @property
    def masters(self) -> tuple[str, ...]:
        """The names of the chosen masters."""
        return _chosen(MASTERS, self.master)

    @property
    def selection(self) -> Selection:
        """The settings that concern a team's portfolio."""
        methods = _chosen(HEURISTICS, self.heuristics) + _chosen(EXACT, self.exact)
        return Selection(methods, self.effort, self.reorder)


def _chosen(names: tuple[str, ...], text: str) -> tuple[str, ...]:
    """Return those of `names` that `text` stands for, or raise `ValueError` with what it may be."""
    parts = {part.strip().replace("_", "-") for part in text.split("+")}
    if parts in ({"all"}, {"none"}):
        return names if "all" in parts else ()
    if parts <= set(names):
        return tuple(name for name in names if name in parts)
    if parts <= {f"no-{name}" for name in names}:
        return tuple(name for name in names if f"no-{name}" not in parts)
    raise ValueError(f"all, no-NAME, or some of {', '.join(names)} joined by +")


def _spelled(names: tuple[str, ...], may_be_empty: bool, text: str) -> str:
    """Return the one spelling of a set of names."""
    chosen = _chosen(names, text)
    if not chosen and not may_be_empty:
        raise ValueError(f"at least one of {', '.join(names)}")
    if len(chosen) == len(names) - 1 > 1:
        return next(f"no-{name}" for name in names if name not in chosen)
    return "all" if chosen == names else "+".join(chosen) or "none"


def _set_option(name: str, names: tuple[str, ...], may_be_empty: bool = False) -> Option:
    listed = "+".join(names) + (", or none" if may_be_empty else "")
    spelled = partial(_spelled, names, may_be_empty)
    return Option(name, str, "all", f"all, no-NAME, or any part of {listed}", normalise=spelled)


def _option(name: str, description: str, minimum: float | None = None) -> Option:
    default = getattr(Settings, name)
    return Option(name, type(default), default, description, minimum)


_POSITIVE = 1e-9  # the least value of a setting that must not be 0

OPTIONS = (
    _set_option("master", MASTERS),
    _set_option("exact", EXACT),
    _set_option("heuristics", HEURISTICS, may_be_empty=True),
    _option("effort", "a factor on the heuristics' share of the work", _POSITIVE),
    _option("seeding", "iterations of CFR+ self-play that seed a team's DAG", 1),
    _option("presolve", "remove dominated actions first"),
    _option("reorder", "let the member with the most plans decide last, if that is cheaper"),
    _option("bound_interval", "least work between two anytime bounds, in nominal seconds", 0),
    _option("penalty", "first penalty on a broken constraint, in payoff ranges", _POSITIVE),
    _option("lottery", "most gigabytes that a team's lottery may take", 0),
)
