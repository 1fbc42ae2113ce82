"""Accept probabilities and payoffs that are off by no more than their printed or held digits."""

import logging
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

import numpy as np

from games.arrays import Floats

_SILENT_PROBABILITY_ERROR = 1e-6  # the error in one probability that passes without a warning
_SILENT_PAYOFF_ERROR = 2e-9  # and in a leaf's total, as a share of the range of payoffs
_MAX_PAYOFF_ERROR = 0.02  # past this share it is no rounding, however few digits there are
_FEWEST_DIGITS = 2  # nobody rounds to fewer: 0.5 and 0.4 is a mistake
_SINGLE = np.finfo(np.float32)
_SINGLE_DIGITS = 9  # significant digits, which print any number of single precision


class _PrintedPrecision(NamedTuple):
    """How a list of numbers was printed: to so many decimal places, or significant digits."""

    places: int
    digits: int
    padded: bool  # whole numbers have decimals too, so they may have been rounded

    @classmethod
    def of(cls, written: Iterable[str]) -> "_PrintedPrecision":
        places, digits, whole_places = 0, _FEWEST_DIGITS, 0
        for word in written:
            try:
                number = Decimal(word)
            except InvalidOperation:  # a fraction
                continue
            _, figures, exponent = number.as_tuple()
            if number == number.to_integral_value():
                whole_places = max(whole_places, -int(exponent))
            else:
                places = max(places, -int(exponent))
            if int(exponent) < 0:
                digits = max(digits, len(figures))
        return cls(min(max(places, whole_places), 300), min(digits, 300), whole_places >= places)

    def slack(self, values: Floats) -> Floats:
        """Return just under the largest error that printing may have put in each of `values`."""
        if self.places < _FEWEST_DIGITS:
            return np.zeros_like(values)
        leading = np.floor(np.log10(np.abs(values).clip(min=1e-300)))
        unit = 10.0 ** np.maximum(-self.places, leading + 1 - self.digits)
        return np.where((values % 1 != 0) | self.padded, 0.499_999 * unit, 0.0)


class Rounding:
    """A record of the rounding errors in one imported game, reported in a single warning."""

    def __init__(self) -> None:
        self.probability_total: float | None = None

    def distribution(
        self, probabilities: Sequence[float], written: Iterable[str]
    ) -> tuple[float, ...]:
        """Rescale a chance node's `probabilities`, printed as `written`, to add up to 1.

        Raises:
            ValueError: One is out of range, or their sum is further from 1 than rounding explains.
        """
        for share in probabilities:
            if not 0 <= share <= 1 + _SILENT_PROBABILITY_ERROR:
                raise ValueError(f"expected probabilities from 0 to 1, found {share:.10g}")
        total = math.fsum(probabilities)
        if abs(total - 1) > _SILENT_PROBABILITY_ERROR * min(len(probabilities), 100):
            if not total or abs(total - 1) > _probability_slack(probabilities, list(written)):
                raise ValueError(
                    f"expected probabilities that add up to 1, found a sum of {total:.10g}"
                )
            return self.rescaled(probabilities)
        return tuple(share / total for share in probabilities)

    def rescaled(self, weights: Sequence[float]) -> tuple[float, ...]:
        """Divide `weights` by their sum, and remember the first such sum for the warning."""
        total = math.fsum(weights)
        self.probability_total = self.probability_total or total
        return tuple(weight / total for weight in weights)

    def report_and_tolerance(
        self, name: str, payoffs: Floats, written: Iterable[str] | None
    ) -> float:
        """Log the warning, if there is cause, and return the value for `Game.rounding`.

        Args:
            name: The game's name.
            payoffs: The payoffs [players, leaves].
            written: The payoffs as they were printed, or None for as Python prints them.

        Returns:
            How far the leaves' payoff totals differ if rounding explains that, and otherwise 0.
        """
        notes = []
        if self.probability_total is not None:
            notes.append(f"chance's odds add up to {self.probability_total:.10g}, and are rescaled")
        spread, span = float(np.ptp(payoffs.sum(axis=0))), float(np.ptp(payoffs))
        if not 1e-14 * span < spread <= _MAX_PAYOFF_ERROR * span or not (
            _constant_sum(payoffs, written) or _constant_in_single_precision(payoffs)
        ):
            spread = 0.0
        elif spread > _SILENT_PAYOFF_ERROR * span:
            notes.append(
                f"the payoffs' total varies by {spread:.2g} between leaves, which is taken to be "
                "rounding in a constant-sum game"
            )
        if notes:
            logging.getLogger(__name__).warning("%s: %s", name, "; ".join(notes))
        return spread


def _probability_slack(probabilities: Sequence[float], written: list[str]) -> float:
    precision = _PrintedPrecision.of(written)
    decimals = [
        share for share, word in zip(probabilities, written, strict=True) if "/" not in word
    ]
    # With three places, 0.666 and 0.333 were cut off; with two, 0.50 and 0.49 is a slip.
    return precision.slack(np.array(decimals)).sum() * (1.001 if precision.places > 2 else 1)


def _constant_sum(payoffs: Floats, written: Iterable[str] | None) -> bool:
    """Say whether every leaf's payoff total is within rounding error of one round number."""
    precision = _PrintedPrecision.of(
        map(repr, np.unique(payoffs).tolist()) if written is None else written
    )
    total = payoffs.sum(axis=0)
    slack = sum(map(precision.slack, payoffs)) + 1e-15 * np.abs(payoffs).sum(axis=0)
    least, most = float((total - slack).max()), float((total + slack).min())
    return least <= round((least + most) / 2, precision.places // 2) <= most


def _constant_in_single_precision(payoffs: Floats) -> bool:
    """Say whether the payoffs could be of single precision, with totals equal up to its error."""
    sizes = np.abs(payoffs)
    if sizes.max() > float(_SINGLE.max):
        return False
    total = payoffs.sum(axis=0)
    # Each seat's payoff adds one rounding. Whole numbers are taken to be meant as they are.
    slack = len(payoffs) * float(_SINGLE.epsneg) * sizes.sum(axis=0) * (sizes % 1 != 0).any(axis=0)
    if (total - slack).max() > (total + slack).min():
        return False
    values = np.unique(sizes[sizes >= float(_SINGLE.tiny)])
    digits = values / 10.0 ** (np.floor(np.log10(values)) + 1 - _SINGLE_DIGITS)
    printed = np.abs(digits - digits.round()) < 1e-5
    widened = np.abs(values.astype(np.float32) - values) <= 1e-11 * values
    return bool((printed | widened).all())
