"""Read a certificate: lines of JSON, with a header and then the steps of each bound's proof.

`docs/certificates.md` describes the format. Only its form is tested here, so that a damaged file
is refused before any search. What a step proves is left to `proof`.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from algorithms.checker.budget import Budget
from games.errors import InputError

FORMAT, VERSION = "teamgames-certificate", 1
MOST_BYTES, MOST_LINE_BYTES = 1_000_000_000, 100_000_000
_PARSING_BYTES = 12  # of memory for each byte of a line

Step = dict[str, Any]

# For each rule: the cases that it leaves in place of the one that it is applied to, and its lists.
RULES = {
    "dominance": (1, ()),
    "search": (0, ()),
    "bound": (0, ("rows", "cuts")),
    "drop": (1, ("rows", "cuts", "moves")),
    "divide": (2, ("moves",)),
    "opponent": (1, ("behaviour",)),
    "split": (2, ("form",)),
    "region": (0, ("behaviour", "rows", "products")),
}


class Entries(NamedTuple):
    """One of a step's lists. Each entry is some whole numbers and, except in `moves`, a weight."""

    indices: np.ndarray  # [entries, any]
    weights: np.ndarray  # [entries]


class Certificate(NamedTuple):
    """A certificate's game and opposing seats, and the steps for `lower` or `upper` or both."""

    fingerprint: Any
    opponent: Any
    proofs: dict[str, list[Step]]


def read(path: str | Path, budget: Budget) -> Certificate:
    """Read the certificate at `path`. Raise `InputError` if it is damaged or too large."""
    lines = _lines(Path(path), budget)
    number, header = next(lines, (1, {}))
    if header.get("format") != FORMAT:
        raise InputError(f"{path} is not a certificate, such as `solve --certificate` writes")
    if header.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {header.get('version')!r:.20}, "
            f"and this release of teamgames reads version {VERSION}"
        )
    if header.get("bounds") not in ([], ["lower"], ["upper"], ["lower", "upper"]):
        raise InputError(f"{path} is damaged: its first line does not say which bounds it proves")
    proofs: dict[str, list[Step]] = {bound: [] for bound in header["bounds"]}
    for bound, steps in proofs.items():
        cases = 1
        while cases:
            number, line = next(lines, (0, {}))
            if not number:
                raise InputError(f"{path} is damaged: it ends before the proof of {bound} does")
            try:
                steps.append(parsed(line))
            except (ArithmeticError, LookupError, TypeError, ValueError):
                raise InputError(f"{path} is damaged: line {number} is not a step") from None
            cases += RULES[line["rule"]][0] - 1
    if next(lines, None):
        raise InputError(f"{path} is damaged: its proofs end at line {number}, but it goes on")
    return Certificate(header.get("fingerprint"), header.get("opponent"), proofs)


def parsed(line: dict[str, Any]) -> Step:
    """Return the step that one line's JSON holds, with its lists as `Entries`."""
    step = {"rule": line["rule"]}
    for name in RULES[line["rule"]][1]:
        table = np.array(line[name], np.float64) if line[name] != [] else np.zeros((0, 2))
        indices = table[:, :] if name == "moves" else table[:, :-1]
        whole = (indices == np.round(indices)) & (np.abs(indices) < 2**31)
        if table.ndim != 2 or not (whole.all() and np.isfinite(table).all()):
            raise ValueError
        step[name] = Entries(indices.astype(np.int32), table[:, -1].copy())
    return step


def _lines(path: Path, budget: Budget) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each line's number and JSON object."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path} is too large: a certificate has at most {MOST_BYTES:,} bytes")
        with path.open("rb") as file:
            for number, text in enumerate(iter(lambda: file.readline(MOST_LINE_BYTES + 1), b""), 1):
                if len(text) > MOST_LINE_BYTES:
                    raise InputError(
                        f"{path} is too large: line {number} has over {MOST_LINE_BYTES:,} bytes"
                    )
                budget.tick(f"line {number:,}", _PARSING_BYTES * len(text))
                try:
                    line = json.loads(text)
                except (ValueError, RecursionError):
                    line = None
                if not isinstance(line, dict) and number > 1:
                    raise InputError(f"{path} is damaged: line {number} is not a JSON object")
                yield number, line if isinstance(line, dict) else {}
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
