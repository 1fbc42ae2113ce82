import pytest

import reports
from tests.reports import sweeps


@pytest.fixture
def report_on(tmp_path):
    """The report on some sweeps, each a list of rows, in folders called before and after."""

    def load(*lists, **options):
        names = ("before", "after", "later")
        folders = [sweeps.write(tmp_path / n, rows) for n, rows in zip(names, lists, strict=False)]
        return reports.load(*folders, **options)

    return load


@pytest.fixture(scope="session")
def varied(tmp_path_factory):
    return sweeps.write(tmp_path_factory.mktemp("varied"), sweeps.of_every_kind())


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    return sweeps.write(tmp_path_factory.mktemp("awkward"), sweeps.awkward())
