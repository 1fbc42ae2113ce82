"""The `list` command, which shows the built-in games, algorithms and suites."""

from typing import Any

from algorithms.registry import ENTRIES
from games.builtin.catalog import FAMILIES
from games.specs import describe, spelled
from games.text import read_toml
from harness.cli.commands.options import Json
from harness.cli.output import print_json, print_table
from harness.sweeps.suite import built_in_suites


def catalog(as_json: Json = False) -> None:
    """List the built-in games, algorithms and suites, with their options."""
    sections: dict[str, list[dict[str, Any]]] = {
        "games": [
            {"name": family.name, "summary": family.summary, "options": describe(family.options)}
            for family in FAMILIES.values()
        ],
        "algorithms": [
            {
                "name": entry.name,
                "summary": entry.summary,
                "concepts": list(entry.concepts),
                "paper": entry.paper,
                "takes": entry.takes,
                "options": describe(entry.options),
            }
            for entry in ENTRIES.values()
        ],
        "suites": [
            {"name": name, "summary": read_toml(path).get("description", "")}
            for name, path in built_in_suites().items()
        ],
    }
    if as_json:
        print_json(sections)
        return
    for title, entries in sections.items():
        print_table([title, ""], [(entry["name"], _about(entry)) for entry in entries])
        print()


def _about(entry: dict[str, Any]) -> str:
    lines = [entry["summary"]]
    if "paper" in entry:
        lines.append(f"{' or '.join(entry['concepts'])}; {entry['paper']}; takes {entry['takes']}")
    for option in entry.get("options", ()):
        choices = f" ({', '.join(option['choices'])})" if option["choices"] else ""
        lines.append(f"  {option['name']}={spelled(option['default'])}: {option['help']}{choices}")
    return "\n".join(lines)
