"""Ask Optuna which options to try next, and which of them mattered."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from games.errors import InputError
from harness.sweeps.entries import Options, Span
from harness.tuning.space import SearchSpace
from reports.store.tuning import Trial

try:
    import optuna
    from optuna import distributions
except ImportError:
    raise InputError("tuning needs Optuna: pip install 'teamgames[tune]'") from None

_RANDOM_DRAWS = 200  # without finding new options, after which the space counts as exhausted
_FEWEST_FOR_IMPORTANCE = 5


def propose(space: SearchSpace, trials: Sequence[Trial], count: int, seed: int) -> list[Options]:
    """Return up to `count` choices of options that no trial has had. None are left if it is empty.

    The answer depends only on the arguments, so a search that resumes asks for the same runs.
    """
    seed = (seed * 1_000_003 + len(trials)) % 2**32
    tried, found = [trial.options for trial in trials], list[Options]()
    with _quiet():
        study, wanted = _study(space, trials), _distributions(space)
        guided = optuna.samplers.TPESampler(seed=seed, constant_liar=True)
        unguided = optuna.samplers.RandomSampler(seed=seed)
        repeats = 0
        while len(found) < count and repeats < _RANDOM_DRAWS:
            study.sampler = unguided if repeats else guided
            trial = study.ask(wanted)
            options = {key: _rounded(trial.params[key], space.options[key]) for key in wanted}
            if options in tried or options in found:
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
                repeats += 1
            else:
                found.append(options)
                repeats = 0
    return found


def importance(space: SearchSpace, trials: Sequence[Trial]) -> dict[str, float]:
    """Return each option's share in setting the best trials apart, or nothing with too few trials.

    The method is PED-ANOVA (Watanabe, Bansal and Hutter 2023).
    """
    with _quiet():
        study = _study(space, trials)
        if len(study.trials) < _FEWEST_FOR_IMPORTANCE:
            return {}
        best_share = max(0.1, 3 / len(study.trials))  # its default, but of at least three trials
        evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=best_share)
        shares = optuna.importance.get_param_importances(study, evaluator=evaluator)
    return {key: float(share) for key, share in shares.items()}


@contextmanager
def _quiet() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):  # of features that it calls experimental
            yield
    finally:
        optuna.logging.set_verbosity(level)


def _distributions(space: SearchSpace) -> dict[str, distributions.BaseDistribution]:
    found: dict[str, distributions.BaseDistribution] = {}
    for key, values in space.options.items():
        if not isinstance(values, Span):
            found[key] = distributions.CategoricalDistribution(values)
        elif isinstance(values.low, int):
            found[key] = distributions.IntDistribution(values.low, int(values.high), values.log)
        else:
            found[key] = distributions.FloatDistribution(*values)
    return found


def _study(space: SearchSpace, trials: Sequence[Trial]) -> optuna.Study:
    """Return a study that has been told `trials`, but for defaults that are outside the space."""
    study, wanted = optuna.create_study(), _distributions(space)
    for trial in trials:
        if all(_allows(values, trial.options[key]) for key, values in space.options.items()):
            score = math.log(trial.seconds)
            study.add_trial(
                optuna.create_trial(params=trial.options, distributions=wanted, value=score)
            )
    return study


def _allows(values: list[Any] | Span, value: Any) -> bool:
    if isinstance(values, Span):
        return isinstance(value, int | float) and values.low <= value <= values.high
    return value in values


def _rounded(value: Any, values: list[Any] | Span) -> Any:
    """Round a number from a span to three digits, or to as many as resolve a narrow span."""
    if not (isinstance(values, Span) and isinstance(value, float)):
        return value
    narrowness = max(abs(values.low), abs(values.high)) / (values.high - values.low)
    digits = 3 + max(0, math.floor(math.log10(narrowness)))
    return min(max(float(f"{value:.{digits}g}"), values.low), values.high)
