"""The benchmark scripts import the project's internals, so a rename there can break them."""

import pkgutil
from importlib import import_module

import pytest

import benchmarks


@pytest.mark.parametrize("name", [m.name for m in pkgutil.iter_modules(benchmarks.__path__)])
def test_a_script_imports_and_says_what_it_measures(name):
    assert import_module(f"benchmarks.{name}").__doc__
