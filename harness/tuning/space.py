"""What a suite asks `tune` to search, and the runs that a choice of options stands for."""

import inspect
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from algorithms.registry import choose
from games.errors import InputError
from harness.runs.request import Run, digest
from harness.sweeps.entries import AlgorithmEntry, Options, Span, option_key
from harness.sweeps.suite import Suite
from reports.store.labels import Label, Labels
from reports.store.tuning import Tuning


class SearchSpace:
    """The one entry of a suite that is to be tuned, with its training and test runs.

    Attributes:
        options: The values, or the span, of each option that is searched. A span of whole numbers
            has ends of the type `int`.
        defaults: What those options are in the entry's `use`.
        held_out: Whether the suite has test games. If not, the training games stand in for them.
    """

    def __init__(self, suite: Suite) -> None:
        self.suite = suite
        self.entry = _entry_to_tune(suite)
        self._groups = [group for group in suite.groups if self.entry in group.searches]
        self.held_out = any(group.test_cases for group in self._groups)
        trained = {case.content for group in self._groups for case in group.cases}
        for case in (case for group in suite.groups for case in group.test_cases):
            if case.content in trained:
                raise InputError(f"{case.game} is in both games and test_games; keep them apart")
        self._groups[0].choices_of(self.entry, {})  # which refuses an algorithm with no defaults
        for key, values in self.entry.search.items():
            for value in values[:2] if isinstance(values, Span) else values:
                self._groups[0].choices_of(self.entry, {key: value})
        self.defaults = self._defaults()
        self.options = {
            key: _typed(values, self.defaults[key]) if isinstance(values, Span) else values
            for key, values in self.entry.search.items()
        }

    @cached_property
    def key(self) -> str:
        """A digest of the algorithm, the options to search and the training runs."""
        return digest([run.id for run in self.training_runs({})], self.options)

    def training_runs(self, options: Options) -> list[Run]:
        """Return the runs of a trial. Whatever the options, the same place has the same instance.

        All the games come before any game's second seed, so that the first few runs are varied.
        """
        runs = {
            run.id: run
            for group in self._groups
            for run in group.runs(group.cases, group.choices_of(self.entry, self._changed(options)))
        }
        return sorted(runs.values(), key=lambda run: (run.seed, run.problem_id))

    def test_runs(self, options: Options) -> list[Run]:
        """Return the runs that test a choice of options."""
        return [
            run
            for group in self._groups
            for run in group.runs(
                group.test_cases if self.held_out else group.cases,
                group.choices_of(self.entry, self._changed(options)),
            )
        ]

    def test_suite(self, tuning: Tuning) -> Suite:
        """Return the test runs of the best trial, the defaults and the other algorithms."""
        best = tuning.best.options
        tuned, defaults = self.test_runs(best), self.test_runs({})
        others = [
            run
            for group in self.suite.groups
            for run in group.runs(group.test_cases if self.held_out else group.cases, group.choices)
        ]
        title = self.entry.title
        own = Label(title, title) if self.entry.name else self.entry.label(best)
        # The best trial of a shorter search has test runs too, and must now give up its name.
        finished = [trial.options for trial in tuning.trials if not trial.cut_short]
        labels = {
            **{
                self.test_runs(o)[0].algorithm_id: Label(*[self.entry.label(o).name] * 2)
                for o in finished
            },
            **self.suite.labels.algorithms,
            defaults[0].algorithm_id: Label(*[f"{title} (defaults)"] * 2),
            tuned[0].algorithm_id: own,
        }
        runs = {run.id: run for run in (*tuned, *defaults, *others)}
        return replace(self.suite, runs=runs, labels=Labels(labels, own.name))

    def _changed(self, options: Options) -> Options:
        return {key: value for key, value in options.items() if value != self.defaults[key]}

    def _defaults(self) -> dict[str, Any]:
        function = choose(self.entry.use, base=self._groups[0].base).load()
        found = {
            name: each.default for name, each in inspect.signature(function).parameters.items()
        }
        found |= function.keywords if isinstance(function, partial) else {}
        found = {option_key(name): value for name, value in found.items()}
        defaults = {key: found.get(option_key(key)) for key in self.entry.search}
        plain = (bool, int, float, str)
        return {key: v if isinstance(v, plain) else None for key, v in defaults.items()}


def _entry_to_tune(suite: Suite) -> AlgorithmEntry:
    entries: list[AlgorithmEntry] = []
    for group in suite.groups:
        entries += [entry for entry in group.searches if entry not in entries]
    if not entries:
        raise InputError(
            "the suite has nothing to tune; give an algorithm a search, such as "
            '{ use = "auto", search = { seeding = { low = 1, high = 100, log = true } } }'
        )
    chosen = [
        entry for entry in entries if len(entries) == 1 or entry.title == suite.labels.entrant
    ]
    if len(chosen) != 1:
        titles = ", ".join(repr(entry.title) for entry in entries)
        raise InputError(f"{titles} each have a search; make the one to tune the suite's entrant")
    return chosen[0]


def _typed(span: Span, default: object) -> Span:
    """Return `span` with whole ends only if the option takes whole numbers."""
    whole = isinstance(span.low, int) and isinstance(span.high, int)
    if whole and not isinstance(default, float):
        return span
    return span._replace(low=float(span.low), high=float(span.high))
