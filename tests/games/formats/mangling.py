"""What happens to files: they are saved again in other ways, and they are damaged."""

import codecs
import re

import numpy as np
import pytest
from hypothesis import strategies as st

from games import InputError

SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "carriage returns": lambda text: text.replace("\n", "\r").encode(),
    "padded": lambda text: ("\n\n" + text.replace("\n", " \t\n\n  ")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}

_TOKENS = [*".-0123\n", "", "1e400", "1e-400", "0/0", "9" * 30, "9" * 5000, "٣", "\ud800", '""']


def edits(tokens):
    """Up to three changes, each a place, how many pieces to remove there, and what to put in."""
    token = st.sampled_from([*tokens, *_TOKENS]) | st.text(max_size=3)
    change = st.tuples(st.integers(0, 10**6), st.integers(0, 3), token)
    return st.lists(change, min_size=1, max_size=3)


def check_mutant(parse, text, changes):
    """The changed text must give a sound game, or an error that says where it is."""
    pieces = re.findall(r"\s+|\w+|.", text)
    for place, length, token in changes:
        start = place * 7919 % len(pieces)
        pieces[start : start + length] = [token]
    try:
        game = parse("".join(pieces), "file")
    except InputError as error:
        message = str(error)
    else:
        plays = [p.flow.uniform()[own] for p, own in zip(game.players, game.sequences, strict=True)]
        assert game.chance @ np.prod(plays, axis=0) == pytest.approx(1)
        assert np.isfinite(game.payoffs).all()
        return
    assert re.match(r"file(, line \d+: expected | has imperfect recall| is too large)", message)
    assert len(message) < 500
