"""The table in docs/algorithms.md is the registry.

python -m tests.algorithms.test_algorithms_page    # rewrites the table
"""

import re
from pathlib import Path

from algorithms.baselines.catalog.tmecor import ORACLES
from algorithms.registry import ENTRIES
from games.specs import describe

PAGE = Path(__file__).parents[2] / "docs" / "algorithms.md"
_SHARED = "cg-pure"
_TABLE = re.compile(r"^\| Name \|.*\n(?:\|.*\n)*", re.MULTILINE)


def table():
    lines = [
        "| Name | Concept | Method | Paper | Takes | Options, with defaults |",
        "|---" * 6 + "|",
    ]
    for entry in ENTRIES.values():
        options = _options(entry)
        cells = (
            f"`{entry.name}`",
            ", ".join(entry.concepts),
            entry.summary,
            entry.paper,
            entry.takes,
        )
        lines.append(f"| {' | '.join(cells)} | {options} |")
    return "\n".join(lines) + "\n"


def _options(entry):
    """Column generation's are listed once, and for the others only where they differ."""
    own, shared = describe(entry.options), describe(ENTRIES[_SHARED].options)
    if entry.name == _SHARED or not any(option["name"] == "oracle" for option in own):
        return " ".join(map(_option, own))
    return f"As `{_SHARED}`" + "".join(f" {_option(o)}" for o in own if o not in shared)


def _option(option):
    default = "" if option["default"] is None else str(option["default"]).lower()
    return f"`{option['name']}={default}`"


def test_the_table_matches_the_registry():
    assert _TABLE.findall(PAGE.read_text("utf-8")) == [table()], __doc__


def test_every_oracle_is_described():
    assert [name for name in ORACLES if f"\n| `{name}` | The " not in PAGE.read_text("utf-8")] == []


if __name__ == "__main__":
    PAGE.write_text(_TABLE.sub(lambda _: table(), PAGE.read_text("utf-8")), "utf-8")
