"""Tables as HTML."""

from functools import cache
from typing import Any

import jinja2

from reports.render.tables.data import TableData


def table(source: TableData) -> str:
    """One table, for a notebook."""
    module: Any = _templates().get_template("table.html").module
    return str(module.table(source))


def environment(*folders: str) -> jinja2.Environment:
    """The table's template, with those in more `folders` of this package."""
    loaders = [jinja2.PackageLoader("reports.render", name) for name in ("tables", *folders)]
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


_templates = cache(environment)
