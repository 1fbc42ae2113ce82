"""A pytest plugin that keeps every kind of check in the default set, and its bulk in the slow set.

- Of a test marked `bulk`, the default set has the fewest cases that it finds in which each value of
  each stacked `parametrize` appears. With `bulk(n)` it has n cases, evenly spread from the first.
- A Hypothesis test is in both sets, and draws a quarter of its `examples` in the default one.
- A test marked `both` is in both sets too, and asks `thorough` how much to do.
"""

from collections import defaultdict

import pytest
from hypothesis import settings

_thorough = False


def thorough():
    """Whether this session includes the slow set."""
    return _thorough


def examples(count):
    """Hypothesis's settings for a test that draws `count` examples in the slow set."""
    drawn = count if _thorough else min(count, max(count // 4, 3))
    return settings(max_examples=drawn, derandomize=True, deadline=None)


def pytest_configure(config):
    global _thorough
    _thorough = config.option.markexpr != "not slow"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    tests = defaultdict(list)
    for item in items:
        if _thorough and (hasattr(item.function, "hypothesis") or item.get_closest_marker("both")):
            item.add_marker("slow")
        elif item.get_closest_marker("bulk") and not item.get_closest_marker("slow"):
            tests[item.function].append(item)
    for cases in tests.values():
        count = cases[0].get_closest_marker("bulk").args
        for case in set(cases) - set(_spread(cases, *count) if count else _covering(cases)):
            case.add_marker("slow")


def _spread(cases, count):
    return [cases[k * len(cases) // count] for k in range(count)]


def _covering(cases):
    values = {case: {(k, repr(v)) for k, v in case.callspec.params.items()} for case in cases}
    missing, chosen = set().union(*values.values()), []
    while missing:
        chosen.append(max(cases, key=lambda case: len(values[case] & missing)))
        missing -= values[chosen[-1]]
    return chosen
