"""Tables as GitHub's Markdown."""

from collections.abc import Iterable

from reports.analysis.caveats import Caveat
from reports.analysis.verdicts import Conclusion
from reports.render.tables.data import Cell, TableData

_ESCAPES = str.maketrans(
    {"<": "&lt;", ">": "&gt;", "&": "&amp;"} | {mark: f"\\{mark}" for mark in "\\`*_[]|~$#"}
)


def document(
    title: str,
    conclusions: Iterable[Conclusion],
    caveats: Iterable[Caveat],
    tables: Iterable[TableData],
) -> str:
    """Return a Markdown document with a report's conclusions, caveats and tables."""
    answers = (f"- {escape(q)}: **{escape(a)}**. {escape(reason)}" for q, a, reason in conclusions)
    blocks = [f"# {escape(title)}", "\n".join(answers)]
    for caveat in caveats:
        lines = "".join(f"\n> - {escape(line)}" for line in caveat.lines)
        blocks.append(f"> **{'WARNING' if caveat.serious else 'Note'}: {caveat.title}**{lines}")
    blocks += [f"## {escape(each.title)}\n\n{table(each).rstrip()}" for each in tables]
    return "\n\n".join(blocks) + "\n"


def table(source: TableData) -> str:
    """Return one table as Markdown, followed by its caption."""
    rule = [":--" if n in source.text_columns else "--:" for n in range(len(source.headings))]
    rows = [map(escape, source.headings), rule, *(map(_cell, row) for row in source.rows)]
    lines = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"{lines}\n{escape(source.caption)}\n"


def escape(text: str) -> str:
    """Escape the characters of `text` that Markdown or HTML would interpret."""
    return text.translate(_ESCAPES)


def _cell(cell: Cell) -> str:
    text = f"**{escape(cell.text)}**" if cell.tone == "best" else escape(cell.text)
    return f"{text} {escape(cell.aside)}" if cell.note else text
