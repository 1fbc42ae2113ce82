"""Tables as HTML."""

from functools import cache
from typing import Any

import jinja2

from reports.render.tables.data import TableData


def table(source: TableData) -> str:
    """Return one table as HTML, for a notebook."""
    module: Any = _templates().get_template("table.html").module
    return str(module.table(source))


def environment(*folders: str) -> jinja2.Environment:
    """Return a Jinja environment with the table's template and those in more `folders`."""
    loaders = [jinja2.PackageLoader("reports.render", name) for name in ("tables", *folders)]
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


_templates = cache(environment)
