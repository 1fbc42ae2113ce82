"""Recognise the formats that are not read, so that a refusal can say how to convert them."""

import re
from typing import NamedTuple

from games.errors import InputError


class _Format(NamedTuple):
    what: str
    conversion: str
    start: str  # a pattern for the file's first bytes as Latin-1, or for its text
    suffixes: tuple[str, ...] = ()


_BY_GAMBIT = (
    "convert it with pygambit.read_{0}('game.{0}').to_nfg('game.nfg'), which lists every profile"
)
_SAVE_ARRAY = "and write the payoff array with numpy.save"
_BINARY = (
    _Format(
        "a spreadsheet",
        "save the sheet with the payoffs as CSV",
        r"\xd0\xcf\x11\xe0|PK\x03\x04.*(?:\[Content_Types\]|xl/|opendocument\.spreadsheet)",
        (".xlsx", ".xlsm", ".xls", ".ods", ".numbers"),
    ),
    _Format("a MATLAB file", f"read it with scipy.io.loadmat, {_SAVE_ARRAY}", r"MATLAB \d\.\d MAT"),
    _Format("an HDF5 file", f"read it with h5py, {_SAVE_ARRAY}", r"\x89HDF"),
    _Format("a Parquet file", f"read it with pandas.read_parquet, {_SAVE_ARRAY}", r"PAR1\x15"),
    _Format(
        "an R data file",
        "write the matrix with write.csv",
        r"(?:RDX\d\n)?X\n\x00\x00",
        (".rds", ".rdata"),
    ),
    _Format(
        "a pickle, which is never read because it can run code",
        "write the array with numpy.save",
        r"\x80[\x02-\x05]",
        (".pkl", ".pickle"),
    ),
    _Format(
        "an archive, or is compressed by another tool than gzip",
        "unpack it first",
        r"PK\x03\x04|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|.{257}ustar[\x00 ]",
    ),
)
_TEXT = (
    _Format("an action-graph game (.agg)", _BY_GAMBIT.format("agg"), r"\s*+#AGG\b", (".agg",)),
    _Format(
        "a Bayesian action-graph game (.bagg)",
        _BY_GAMBIT.format("bagg"),
        r"\s*+#BAGG\b",
        (".bagg",),
    ),
    _Format(
        "in GameTracer's format (.gam)",
        "have GAMUT write it again with -output GambitOutput, or with no -output",
        r"\s*+\d++ *+\n(?:\d++ ++)++\d*+\n\n *+-?\d",
        (".gam",),
    ),
    _Format(
        "Game Theory Explorer's XML",
        "write the game as Gambit's .efg or .nfg",
        r"\s*+(?:<\?xml[^>]*+>\s*+)?<gte\b",
    ),
    _Format(
        "a poker game of the Annual Computer Poker Competition",
        "give its settings to OpenSpiel, as in 'openspiel:universal_poker(numPlayers=3,...)'",
        r"(?:\s*+#[^\n]*+)*+\s*+GAMEDEF\b",
    ),
    _Format(
        "JSON",
        f"if it is a solution, name its game first; if it holds payoffs, load it {_SAVE_ARRAY}",
        r'\s*+(?:\{\s*+"|\[\s*+\[)',
        (".json",),
    ),
)
_LOOKED_AT = 4096  # bytes or characters


def refuse_by_content(content: bytes | str, name: str) -> None:
    """Raise an `InputError` if a file's bytes, or its text, start as an unread format does."""
    start = content[:_LOOKED_AT]
    formats, text = (_TEXT, start) if isinstance(start, str) else (_BINARY, start.decode("latin-1"))
    for each in formats:
        if re.match(each.start, text, re.DOTALL | (re.IGNORECASE if formats is _TEXT else 0)):
            raise _refusal(each, name)


def refuse_by_suffix(suffix: str, name: str) -> None:
    """Raise an `InputError` if `suffix`, in lower case, is that of an unread format."""
    for each in _BINARY + _TEXT:
        if suffix in each.suffixes:
            raise _refusal(each, name)


def _refusal(found: _Format, name: str) -> InputError:
    return InputError(f"cannot read {name}: it is {found.what}; {found.conversion}")
