import logging

import pytest


@pytest.fixture(autouse=True)
def _plain_logger(monkeypatch):
    """Undo the command line's set-up of logging, in case an earlier test ran it in this process."""
    log = logging.getLogger("games")
    monkeypatch.setattr(log, "handlers", [])
    monkeypatch.setattr(log, "propagate", True)
    log.setLevel(logging.NOTSET)
