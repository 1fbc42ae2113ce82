"""Read a suite, and check everything in it that can be checked without solving."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.registry import Choice, choose
from algorithms.runtime.entry import CONCEPTS
from algorithms.runtime.limits import Limits, check_seed
from games.arrays import from_numpy
from games.builtin.catalog import FAMILIES
from games.errors import InputError, unknown
from games.formats.constraint_file import read_constraints
from games.loading import Recipe, load, prepare
from games.model import Game
from games.oracles.game import OracleGame
from games.seats import opponent_seats
from games.text import read_toml
from games.usercode.parallel import walking_on
from games.usercode.scripts import locate
from harness.progress import Progress
from harness.runs.portable import portable
from harness.runs.request import Case, Run, check_count, digest, prebuilt
from harness.sweeps import ranges
from harness.sweeps.entries import AlgorithmEntry, Options
from reports.formatting import without_options
from reports.store.labels import Label, Labels

MAX_RUNS = 1_000_000
MAX_RANGE = 100_000  # games in one name

_FOLDER = Path(__file__).parents[1] / "suites"
_LISTS = (
    "games",
    "test_games",
    "algorithms",
    "opponents",
    "concepts",
    "constraints",
    "seeds",
    "workers",
)
_SETTINGS = ("gap", "time_limit", "memory_limit", "max_leaves", "imperfect_recall")
_WRITTEN = (str, int, float, bool, list, dict)  # the kinds of value in a file

Table = Mapping[str, Any]


@dataclass
class Group:
    """One rectangle of a suite: every combination of its cases, algorithms, seeds and workers."""

    base: Path  # from which relative paths start
    concepts: Sequence[str | None]
    limits: Limits
    seeds: list[int]
    workers: list[int]
    choices: list[Choice] = field(default_factory=list)
    searches: list[AlgorithmEntry] = field(default_factory=list)  # for `tune` alone
    cases: list[Case] = field(default_factory=list)
    test_cases: list[Case] = field(default_factory=list)  # for `tune` alone

    def runs(self, cases: Sequence[Case], choices: Sequence[Choice]) -> Iterator[Run]:
        """Yield the runs of `choices` on `cases`, with the group's limits, seeds and workers."""
        for case, choice, seed, cpus in product(cases, choices, self.seeds, self.workers):
            yield Run(case, choice, self.limits, seed, cpus)

    def choices_of(self, entry: AlgorithmEntry, options: Options) -> list[Choice]:
        """Return an algorithm with `options` set, once for each listed concept that it computes."""
        spec, found, refusals = entry.spec(options), [], []
        for wanted in self.concepts:
            try:
                choice = choose(spec, wanted, base=self.base)
                found.append(portable(choice) if callable(spec) else choice)
            except InputError as refusal:
                refusals.append(refusal)
        if not found:
            raise refusals[0]
        return found


@dataclass
class Suite:
    """The runs that a suite asks for, and the recipes from which their games are built."""

    name: str
    runs: dict[str, Run] = field(default_factory=dict)  # by id
    recipes: dict[str, Recipe] = field(default_factory=dict)  # by content
    labels: Labels = field(default_factory=Labels)
    groups: list[Group] = field(default_factory=list)


def built_in_suites() -> dict[str, Path]:
    """Return the file of each built-in suite, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def read_suite(spec: str | os.PathLike[str] | Table) -> Suite:
    """Read and check a suite, given as a file's path, a built-in name or a dict like a file."""
    if isinstance(spec, Mapping):
        top, reader, spec = spec, _Reader(Suite("suite"), Path()), "the suite"
    elif isinstance(spec, str | os.PathLike):
        path = _find(os.fspath(spec))
        top, reader = read_toml(path), _Reader(Suite(path.stem), path.parent)
    else:
        raise InputError(f"a suite must be a name, a path or a dict, not a {type(spec).__name__}")
    try:
        for group in _groups(top):
            reader.add(group)
        reader.set_entrant(top.get("entrant"))
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None
    return reader.suite


def _find(spec: str) -> Path:
    path, built_in = Path(spec).expanduser(), built_in_suites()
    if path.suffix or len(path.parts) > 1 or os.path.isfile(path):  # noqa: PTH113 (never raises)
        return path
    if (name := spec.strip().lower()) not in built_in:
        raise unknown("suite", spec, built_in)
    return built_in[name]


def _groups(top: Table) -> list[Table]:
    """Return each `[[group]]` merged over the top-level keys. A file with none is one group."""
    groups = top.get("group", [{}])
    if not (isinstance(groups, list) and groups and all(isinstance(g, dict) for g in groups)):
        raise InputError("write each group as a [[group]] table")
    shared = _checked({k: v for k, v in top.items() if k != "group"}, "group", "entrant")
    return [{**shared, **_checked(group)} for group in groups]


def _checked(table: Table, *also_known: str) -> Table:
    known = (*_LISTS, *_SETTINGS, "description", *also_known)
    if "concept" in table and "concepts" in table:
        raise InputError("give concept or concepts, not both")
    table = {"concepts" if key == "concept" else key: value for key, value in table.items()}
    for key in table:
        if key not in known:
            raise unknown("key", str(key), known)
    return table


class _Reader:
    """A builder that adds the runs of each group to a suite, and prepares each game only once."""

    def __init__(self, suite: Suite, base: Path) -> None:
        self.suite = suite
        self._base = base
        self._labelled: dict[str, str] = {}  # the algorithm's id, by name
        self._prepared: dict[tuple[str | int, int | None, bool], Recipe] = {}
        self._checked: set[tuple[str, tuple[int, ...], str | None]] = set()

    def add(self, table: Table) -> None:
        limits = Limits.of(
            table.get("gap", 1e-6), table.get("time_limit"), table.get("memory_limit")
        )
        seeds = [check_seed(seed) for seed in _list(table, "seeds", 0)]
        workers = [check_count("workers", count) for count in _list(table, "workers", 1)]
        concepts = [concept.strip().lower() for concept in _texts(table, "concepts")]
        for concept in concepts:
            if concept not in CONCEPTS:
                raise unknown("concept", concept, CONCEPTS)
        group = Group(self._base, concepts or (None,), limits, seeds, workers)
        self._add_algorithms(group, map(AlgorithmEntry.of, _list(table, "algorithms", "auto")))
        if "games" not in table:
            raise InputError('it lists no games; add a line such as games = ["kuhn"]')
        with walking_on(max(workers)):
            group.cases = list(self._cases(table, "games"))
            group.test_cases = list(self._cases(table, "test_games"))
        size = len(group.cases) * len(group.choices) * len(seeds) * len(workers)
        if (count := len(self.suite.runs) + size) > MAX_RUNS:
            raise InputError(f"that is {count:,} runs, and the limit for a suite is {MAX_RUNS:,}")
        self.suite.groups.append(group)
        for run in group.runs(group.cases, group.choices):
            self.suite.runs.setdefault(run.id, run)

    def set_entrant(self, given: object) -> None:
        """Record the entrant, which must be one of the algorithms."""
        if given is None:
            return
        entrant, labels = _check_texts("entrant", [given])[0].strip(), self.suite.labels
        groups = self.suite.groups
        known = [name for label in labels.algorithms.values() for name in reversed(label)]
        known += [entry.title for group in groups for entry in group.searches]
        for name in (choice.name for group in groups for choice in group.choices):
            known += [name, without_options(name)]
        if entrant not in known:
            with suppress(InputError):
                entrant = choose(entrant, base=self._base).name
        if entrant not in known:
            raise unknown("entrant", str(given), list(dict.fromkeys(known)))
        self.suite.labels = replace(labels, entrant=entrant)

    def _add_algorithms(self, group: Group, entries: Iterable[AlgorithmEntry]) -> None:
        """Add each point of each entry. An algorithm that is listed under two names runs twice."""
        listings: dict[str, list[AlgorithmEntry]] = {}  # by content
        for entry in entries:
            if entry.search:
                group.searches.append(entry)
                continue
            for options in entry.points():
                choices = group.choices_of(entry, options)
                if not options:
                    choices = _copied(choices, entry, listings.setdefault(choices[0].content, []))
                if options or entry.name:
                    self._label(choices[0], entry.label(options))
                group.choices += choices

    def _label(self, choice: Choice, label: Label) -> None:
        algorithm_id = digest(choice.content)
        if self._labelled.setdefault(label.name, algorithm_id) != algorithm_id:
            raise InputError(f"two different algorithms have the name {label.name!r}")
        self.suite.labels.algorithms.setdefault(algorithm_id, label)

    def _cases(self, group: Table, key: str) -> Iterator[Case]:
        files = {
            name: read_constraints(locate(name, self._base))
            for name in _texts(group, "constraints")
        }
        most = check_count("max_leaves", group["max_leaves"]) if "max_leaves" in group else None
        if not isinstance(forgetful := from_numpy(group.get("imperfect_recall", False)), bool):
            raise InputError(f"imperfect_recall must be true or false, not {forgetful!r}")
        for spec in (each for given in _named(group, key) for each in self._expanded(given)):
            recipe = self._recipe(spec, most, forgetful)
            for opponent, name in product(_list(group, "opponents", None), files or [None]):
                try:
                    seats = opponent_seats(opponent, recipe.players)
                    constraints = (files[name], Path(name).name) if name else (None, None)
                    case = Case(recipe.name, recipe.content, seats, *constraints)
                    self._check(case, name)
                except InputError as error:
                    raise InputError(f"{recipe.name}: {error}") from None
                yield case

    def _expanded(self, spec: Any) -> list[Any]:
        """Return the games that a name with ranges stands for, unless a file has that very name."""
        if not isinstance(spec, str) or os.path.isfile(locate(spec, self._base)):  # noqa: PTH113
            return [spec]
        return ranges.expand(spec, MAX_RANGE)

    def _recipe(self, spec: Any, max_leaves: int | None, forgetful: bool) -> Recipe:
        key = spec if isinstance(spec, str) else id(spec), max_leaves, forgetful
        if key not in self._prepared:
            recipe = prepare(
                _as_built_in(spec),
                max_leaves=max_leaves,
                base=self._base,
                imperfect_recall=forgetful,
            )
            self._prepared[key] = self.suite.recipes.setdefault(recipe.content, recipe)
        return self._prepared[key]

    def _check(self, case: Case, constraints: str | None) -> None:
        """Build the game if need be, to check that its sides are opposed and its labels exist."""
        built_in = case.game == case.content
        key = case.content, case.opponent, constraints
        if (constraints or not built_in) and key not in self._checked:
            self._checked.add(key)
            recipe = self.suite.recipes[case.content] = prebuilt(self.suite.recipes[case.content])
            case.problem(recipe.build())


def _copied(
    choices: list[Choice], entry: AlgorithmEntry, earlier: list[AlgorithmEntry]
) -> list[Choice]:
    """Give `choices` a content of their own, if `earlier` entries have theirs by other names."""
    earlier.append(entry)
    if place := list(dict.fromkeys(each.name for each in earlier)).index(entry.name):
        return [replace(each, content=digest(each.content, "copy", place)) for each in choices]
    if ".py" in entry.title and entry.title != earlier[0].title:
        Progress().log(
            f"{entry.title} is the same algorithm as {earlier[0].title}, so it runs once; "
            'to race the two, give one a name, as in { use = "...", name = "Copy" }'
        )
    return choices


def _as_built_in(spec: Any) -> Any:
    """Replace a loaded built-in game by its name, so that both spellings give the same runs."""
    if isinstance(spec, OracleGame):  # its runs are identified by its content already
        return spec
    if isinstance(spec, Game) and spec.name.partition(":")[0] in FAMILIES:
        with suppress(InputError):
            if load(spec.name, max_leaves=2 * spec.leaves).fingerprint == spec.fingerprint:
                return spec.name
    return spec


def _list(group: Table, key: str, default: Any) -> list[Any]:
    value = group.get(key, default)
    if isinstance(value, np.ndarray) and not (key == "games" and value.ndim > 1):
        value = value.tolist()
    values = list(value) if type(value) in (list, tuple, range) else [value]
    if not values:
        raise InputError(f"{key} is an empty list, which leaves no runs")
    return [os.fspath(each) if isinstance(each, os.PathLike) else each for each in values]


def _named(group: Table, key: str) -> list[Any]:
    """Return the list at `key`, whose entries are names or, from Python, objects and functions."""
    values = _list(group, key, None) if key in group else []
    _check_texts(key, [value for value in values if type(value) in _WRITTEN])
    return values


def _texts(group: Table, key: str) -> list[str]:
    return _check_texts(key, _list(group, key, None) if key in group else [])


def _check_texts(key: str, values: list[Any]) -> list[str]:
    for value in values:
        if not isinstance(value, str) or not value.strip():
            raise InputError(f"{key} must be names in quotes, not {value!r}")
    return values
