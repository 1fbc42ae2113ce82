"""Tables as LaTeX, in ASCII, so that any engine and font encoding takes them."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from reports.analysis.caveats import Caveat
from reports.analysis.verdicts import Conclusion
from reports.render.tables.data import Cell, TableData

_LINES, _CHARACTERS = 42, 110  # that fit a page; a larger table goes on in further floats
_RULES = 2  # lines that the rules of a table take, and the space after it
_HEADING_LETTERS, _TEXT_LETTERS = 16, 44  # in a line of a cell
_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
_PREAMBLE = (
    r"\documentclass{article}",
    r"\usepackage[margin=2cm]{geometry}",
    r"\usepackage{booktabs,graphicx}",
    r"\begin{document}",
    r"\raggedright",
)
_SYMBOLS = {
    **{mark: f"\\{mark}" for mark in "&%#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*`"},  # else an argument of \\, or part of a ligature
    "\\": r"\textbackslash{}",
    "$": r"\symbol{36}",  # \$ may bring in a bitmap font
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "×": r"$\times$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "–": "--",
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def document(
    title: str,
    conclusions: Iterable[Conclusion],
    caveats: Iterable[Caveat],
    tables: Iterable[TableData],
) -> str:
    """Return a whole LaTeX document with a report's conclusions, caveats and tables."""
    blocks = ["\n".join(_PREAMBLE), rf"\section*{{{escape(title)}}}"]
    blocks += [rf"{escape(q)}: \textbf{{{escape(a)}}}. {escape(why)}" for q, a, why in conclusions]
    for caveat in caveats:
        label = "WARNING" if caveat.serious else "Note"
        blocks.append(rf"\medskip\textbf{{{label}:}} {escape(str(caveat))}")
    floats = (block for each in tables for block in _floats(each))
    for number, block in enumerate(floats, 1):
        blocks.append(block if number % 12 else f"{block}\n\\clearpage")  # LaTeX holds few floats
    return "\n\n".join([*blocks, r"\end{document}"]) + "\n"


def table(source: TableData) -> str:
    """Return one table as LaTeX floats: several, if it does not fit a page."""
    return "% Needs \\usepackage{booktabs,graphicx}\n" + "\n\n".join(_floats(source)) + "\n"


def escape(text: str) -> str:
    """Return ASCII LaTeX that prints `text` literally. An unknown character shows its code."""
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return re.sub(r"-(?=-)", "-{}", escaped) if "--" in text else escaped


class _Box(NamedTuple):
    """A cell as it is set: its lines of LaTeX, and about how many letters wide it is."""

    lines: list[str]
    width: float


def _floats(source: TableData) -> Iterator[str]:
    """Yield as few floats as hold the table. Its blocks of columns go one below another."""
    pages: list[list[str]] = []
    room = 0
    for block, height in _blocks(source):
        if height > room:
            pages.append([])
            room = _LINES
        pages[-1].append(block)
        room -= height
    for number, blocks in enumerate(pages):
        caption = source.title + (", continued." if number else f". {source.caption}")
        body = "\\\\\n\\noalign{\\medskip}\n".join(blocks)
        if len(blocks) > 1:  # in one box, so that all are scaled alike
            body = f"\\begin{{tabular}}{{@{{}}l@{{}}}}\n{body}\n\\end{{tabular}}"
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering\small",
                rf"\caption{{{escape(caption)}}}",
                *([] if number else [rf"\label{{tab:{source.name}}}"]),
                r"\smallskip",
                _FIT + "{%",
                body + "}",
                r"\end{table}",
            ]
        )


def _blocks(source: TableData) -> Iterator[tuple[str, int]]:
    """Yield `tabular` environments that each fit a page, with their heights in lines."""
    for notes_below in (False, True):
        rows = [[_box(cell, notes_below) for cell in row] for row in source.rows]
        widths = [max(box.width for box in column) for column in zip(*rows, strict=True)]
        headings = [
            _wrapped(heading, max(_HEADING_LETTERS, int(width)))
            for heading, width in zip(source.headings, widths, strict=True)
        ]
        groups = _side_by_side([max(w, h.width) for w, h in zip(widths, headings, strict=True)])
        if len(groups) == 1:
            break
    for columns in groups:
        sides = ["rl"[n in source.text_columns] for n in columns]
        head, head_height = _line([headings[n] for n in columns], sides, "b")
        parts: list[list[str]] = [[]]
        heights = [_RULES + head_height]
        for line, height in (_line([row[n] for n in columns], sides, "t") for row in rows):
            if parts[-1] and heights[-1] + height > _LINES:
                parts.append([])
                heights.append(_RULES + head_height)
            parts[-1].append(line)
            heights[-1] += height
        for lines, height in zip(parts, heights, strict=True):
            start = rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule", head, r"\midrule"
            yield "\n".join([*start, *lines, r"\bottomrule", r"\end{tabular}"]), height


def _side_by_side(widths: list[float]) -> list[list[int]]:
    """Split the columns into groups that fit a page, each starting with the rows' names."""
    groups = [[0, 1]]
    for column in range(2, len(widths)):
        if sum(2 + widths[n] for n in (*groups[-1], column)) > _CHARACTERS:
            groups.append([0])
        groups[-1].append(column)
    return groups


def _line(boxes: list[_Box], sides: list[str], level: str) -> tuple[str, int]:
    """Return one row and its height. Cells of several lines are `level` at the top or bottom."""
    cells = [
        rf"\begin{{tabular}}[{level}]{{@{{}}{side}@{{}}}}" + r"\\ ".join(lines) + r"\end{tabular}"
        if len(lines) > 1
        else "".join(lines)
        for (lines, _), side in zip(boxes, sides, strict=True)
    ]
    return _row(cells), max(len(box.lines) for box in boxes)


def _wrapped(text: str, letters: int) -> _Box:
    """Break `text` into lines, at spaces or else after the commas and colons of a name."""
    lines = [""]
    for word in re.findall(r"[^ ,:]*[,:]? *", text) if len(text) > letters else [text]:
        for piece in textwrap.wrap(word, 2 * letters, drop_whitespace=False):
            if lines[-1] and len(lines[-1] + piece.rstrip()) > letters:
                lines.append("")
            lines[-1] += piece
    return _Box([escape(line.rstrip()) for line in lines], max(len(s.rstrip()) for s in lines))


def _row(cells: Iterable[str]) -> str:
    text = " & ".join(cells)
    return ("{}" if text.startswith("(") else "") + text + r" \\"  # booktabs reads (..) after rules


def _box(cell: Cell, note_below: bool) -> _Box:
    lines, width = _wrapped(cell.text, _TEXT_LETTERS)
    if cell.number is not None or cell.low is not None:
        lines = [re.sub(r"(?<![\w-])-(?=\d)", "$-$", line) for line in lines]
    lines = [rf"\textbf{{{line}}}" for line in lines] if cell.tone == "best" else lines
    if not cell.note:
        return _Box(lines, width)
    if note_below:
        notes, note_width = _wrapped(cell.note, _TEXT_LETTERS)
        small = [rf"{{\scriptsize {note}}}" for note in notes]
        return _Box(lines + small, max(width, 0.8 * note_width))
    last = rf"{lines[-1]} {{\scriptsize {escape(cell.aside)}}}"
    return _Box([*lines[:-1], last], width + 0.8 * len(cell.aside))


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return rf"\{_ACCENTS[accent]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
