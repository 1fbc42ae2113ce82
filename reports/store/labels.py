"""The names by which reports call a store's algorithms, and the entrant that they describe.

They are kept beside the rows, in one file of `labels/` for each suite, so that renaming an
algorithm repeats no run. These files hold no results, so one that cannot be read is ignored.
"""

import hashlib
import json
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # reading a suite must not import pyarrow
    from reports.store.directory import Store

_FOLDER = "labels"


class Label(NamedTuple):
    """What an algorithm is called."""

    name: str
    entry: str  # the name of its entry in the suite, which the points of a grid share


@dataclass(frozen=True)
class Labels:
    """The label of each algorithm that has one, by `algorithm_id`, and the chosen entrant."""

    algorithms: dict[str, Label] = field(default_factory=dict)
    entrant: str | None = None

    @classmethod
    def merged(cls, parts: Iterable["Labels"]) -> "Labels":
        """Combine `parts`, of which a later one overrides an earlier."""
        algorithms, entrant = dict[str, Label](), None
        for part in parts:
            algorithms |= part.algorithms
            entrant = part.entrant or entrant
        return cls(algorithms, entrant)


def write_labels(store: "Store", suite: str, labels: Labels, present: Iterable[str]) -> None:
    """Record a suite's labels. `present` has the ids of all its algorithms, labelled or not.

    An algorithm that has left the suite, such as a file's earlier version, keeps its label.
    """
    name = suite_file(_FOLDER, suite)
    with store.errors("write to"):
        earlier, ids = _read(store, name)[1], set(present)
        kept = {key: label for key, label in earlier.algorithms.items() if key not in ids}
        if (new := Labels(kept | labels.algorithms, labels.entrant)) != Labels() or new != earlier:
            put_json(store, name, {"written": time.time(), **vars(new)})


def read_labels(store: "Store") -> Labels:
    """Read the labels of all the store's suites. The suite that was run last has the last word."""
    with store.errors("read"):
        found = [_read(store, name) for name in store.parts(_FOLDER, "json")]
    return Labels.merged(labels for _, labels in sorted(found, key=lambda each: each[0]))


def suite_file(folder: str, key: str) -> str:
    """Return the path of the JSON file for `key` in `folder`, whatever characters `key` has."""
    return f"{folder}/{hashlib.sha256(ascii(key).encode()).hexdigest()[:16]}.json"


def put_json(store: "Store", name: str, content: object) -> None:
    """Write a JSON file into a folder that the store may not have yet."""
    if store.local:
        store.files.create_dir(store.path(name.partition("/")[0]))
    store.put(name, json.dumps(content).encode())


def _read(store: "Store", name: str) -> tuple[float, Labels]:
    data = store.get(name)
    try:
        found = json.loads(data or "")
        algorithms = {key: Label(*map(str, label)) for key, label in found["algorithms"].items()}
        return float(found["written"]), Labels(algorithms, str(found["entrant"] or "") or None)
    except (ValueError, KeyError, TypeError, AttributeError):
        return 0.0, Labels()
