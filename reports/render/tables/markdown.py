"""Tables as GitHub's Markdown."""

from collections.abc import Iterable

from reports.analysis.standings import Verdict
from reports.analysis.trust import Doubt
from reports.render.tables.sheet import Cell, Sheet

_ESCAPES = str.maketrans(
    {"<": "&lt;", ">": "&gt;", "&": "&amp;"} | {mark: f"\\{mark}" for mark in "\\`*_[]|~$#"}
)


def document(
    title: str, verdicts: Iterable[Verdict], doubts: Iterable[Doubt], tables: Iterable[Sheet]
) -> str:
    answers = (f"- {escape(q)}: **{escape(a)}**. {escape(reason)}" for q, a, reason in verdicts)
    blocks = [f"# {escape(title)}", "\n".join(answers)]
    for doubt in doubts:
        lines = "".join(f"\n> - {escape(line)}" for line in doubt.lines)
        blocks.append(f"> **{'WARNING' if doubt.serious else 'Note'}: {doubt.title}**{lines}")
    blocks += [f"## {escape(each.title)}\n\n{table(each).rstrip()}" for each in tables]
    return "\n\n".join(blocks) + "\n"


def table(source: Sheet) -> str:
    rule = [":--" if n in source.worded else "--:" for n in range(len(source.headings))]
    rows = [map(escape, source.headings), rule, *(map(_cell, row) for row in source.rows)]
    lines = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"{lines}\n{escape(source.caption)}\n"


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def _cell(cell: Cell) -> str:
    text = f"**{escape(cell.text)}**" if cell.tone == "best" else escape(cell.text)
    return f"{text} ({escape(cell.note)})" if cell.note else text
