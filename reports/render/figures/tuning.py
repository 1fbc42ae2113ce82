"""Figures of a search for an algorithm's options."""

from collections.abc import Iterator

import numpy as np

from reports.formatting import option_text, printable
from reports.render.figures.figure import Figure
from reports.render.figures.plot import GUIDE, Axis, Series, pen
from reports.store.tuning import Tuning


def importance(tuning: Tuning) -> Iterator[Figure]:
    """Yield a bar chart of how much each option mattered, if there were enough trials to say."""
    if shares := tuning.importance:
        percent = 100 * np.array(list(shares.values()))
        yield Figure(
            "importance",
            "Which options mattered",
            f"Each option's share in setting the best of {len(tuning.trials)} trials apart from "
            "the rest, by PED-ANOVA.",
            Axis("Importance (%)", limits=(0, 100)),
            Axis("", categories=tuple(map(printable, shares))),
            [Series(printable(tuning.name), pen(0), "bars", percent, np.arange(len(shares)))],
        )


def options(tuning: Tuning) -> Iterator[Figure]:
    """Yield, for each option, the trials' scores against its value."""
    trials, defaults = tuning.trials, tuning.trials[0]
    scores = np.array([trial.seconds for trial in trials])
    score = Axis("CPU seconds" if tuning.clock == "cpu" else "Seconds", log=True)
    kinds = {
        "finished": (pen(0), [not t.cut_short and t is not tuning.best for t in trials]),
        "cut short": (GUIDE._replace(marker="triangle-up"), [t.cut_short for t in trials]),
        "best": (pen(1), [t is tuning.best for t in trials]),
    }
    for key in defaults.options if len(trials) > 1 else ():
        values = [trial.options[key] for trial in trials]
        if all(type(value) in (int, float) for value in values):
            x, y = np.array(values, float), scores
            axes = Axis(printable(key), key in tuning.logarithmic and min(values) > 0), score
            level = [x.min(), x.max()], [defaults.seconds] * 2
        else:
            names = tuple(dict.fromkeys(map(option_text, values)))
            x, y = scores, np.array([names.index(option_text(value)) for value in values])
            axes = score, Axis(printable(key), categories=names)
            level = [defaults.seconds] * 2, [-0.5, len(names) - 0.5]
        series = [
            Series(label, style, "points", x[shown], y[shown])
            for label, (style, shown) in kinds.items()
            if any(shown)
        ]
        yield Figure(
            "option",
            "Score against an option",
            "Each trial's geometric mean time on the training games. That of a trial that was cut "
            "short is an estimate.",
            *axes,
            [*series, Series("defaults", GUIDE, "guide", *level)],
            printable(key),
        )
