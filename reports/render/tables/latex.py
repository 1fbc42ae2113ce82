"""Tables as LaTeX, in ASCII, so that any engine and font encoding takes them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import product

from reports.analysis.caveats import Caveat
from reports.analysis.ranking import Conclusion
from reports.render.tables.data import Cell, TableData

_ROWS, _CHARACTERS = 36, 130  # that fit a page; a larger table goes on in further floats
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


def _floats(source: TableData) -> Iterator[str]:
    blocks = product(range(0, len(source.rows), _ROWS), enumerate(_side_by_side(source)))
    for top, (left, columns) in blocks:
        caption = source.title + (", continued." if top or left else f". {source.caption}")
        rows = source.rows[top : top + _ROWS]
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering\small",
                rf"\caption{{{escape(caption)}}}",
                *([] if top or left else [rf"\label{{tab:{source.name}}}"]),
                r"\smallskip",
                _FIT + "{%",
                rf"\begin{{tabular}}{{{''.join('rl'[n in source.text_columns] for n in columns)}}}",
                r"\toprule",
                _row(escape(source.headings[n]) for n in columns),
                r"\midrule",
                *(_row(_cell(row[n]) for n in columns) for row in rows),
                r"\bottomrule",
                r"\end{tabular}}",
                r"\end{table}",
            ]
        )


def _side_by_side(source: TableData) -> list[list[int]]:
    """Split the columns into groups that fit a page, each starting with the rows' names."""
    widths = [
        2 + max(len(heading), *(len(row[n].text) + 0.8 * len(row[n].note) for row in source.rows))
        for n, heading in enumerate(source.headings)
    ]
    groups = [[0, 1]]
    for column in range(2, len(widths)):
        if len(groups[-1]) > 2 and sum(widths[n] for n in (*groups[-1], column)) > _CHARACTERS:
            groups.append([0])
        groups[-1].append(column)
    return groups


def _row(cells: Iterable[str]) -> str:
    text = " & ".join(cells)
    return ("{}" if text.startswith("(") else "") + text + r" \\"  # booktabs reads (..) after rules


def _cell(cell: Cell) -> str:
    text = escape(cell.text)
    if cell.number is not None or cell.low is not None:
        text = re.sub(r"(?<![\w-])-(?=\d)", "$-$", text)
    text = rf"\textbf{{{text}}}" if cell.tone == "best" else text
    return rf"{text} {{\scriptsize ({escape(cell.note)})}}" if cell.note else text


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return rf"\{_ACCENTS[accent]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
