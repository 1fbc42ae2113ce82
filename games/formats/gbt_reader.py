"""Read the game in a .gbt workbook, which Gambit's graphical interface saves.

A workbook looks like XML around the text of a .efg or .nfg file. Gambit does not escape `<` or `&`
in labels, so an XML parser would refuse its files. The text is cut out at its tags instead, which
also means that no entity that a file declares is ever expanded or fetched.
"""

import re
import sys

from games.errors import InputError
from games.formats.efg_reader import parse_efg
from games.formats.nfg_reader import parse_nfg
from games.model import Game

START = re.compile(r"(?=\s*+<).{0,2000}?<gambit:document\b", re.IGNORECASE | re.DOTALL)

_OPENING = re.compile(r"<([en]fg)file\s*+>(\s*+<!\[CDATA\[)?", re.IGNORECASE)
_ESCAPE = re.compile(r"&(?:(lt|gt|amp|quot|apos)|#([0-9]{1,7})|#x([0-9a-fA-F]{1,6}));")
_NAMED = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}


def parse_gbt(text: str, name: str, max_leaves: int) -> Game:
    """Parse a workbook's game. Its layout and any equilibria that it stores are ignored."""
    if (opening := _OPENING.search(text)) is None:
        raise InputError(f"{name} holds no game: expected Gambit's <efgfile> or <nfgfile> in it")
    kind, verbatim = opening[1].lower(), opening[2]
    closings = re.compile(rf"</{kind}file\s*+>", re.IGNORECASE).finditer(text, opening.end())
    if (end := max((closing.start() for closing in closings), default=None)) is None:
        raise InputError(f"{name} is cut short: expected </{kind}file> after the game")
    body = text[opening.end() : end]
    body = body.rstrip().removesuffix("]]>") if verbatim else _ESCAPE.sub(_character, body)
    lines_before = "\n" * text.count("\n", 0, opening.end())  # so that errors name the file's line
    return (parse_efg if kind == "efg" else parse_nfg)(lines_before + body, name, max_leaves)


def _character(escape: re.Match[str]) -> str:
    if escape[1]:
        return _NAMED[escape[1]]
    code = int(escape[2]) if escape[2] else int(escape[3], 16)
    return chr(code) if 0 < code < 0xD800 or 0xDFFF < code <= sys.maxunicode else escape[0]
