"""Read users' text files, however their editor saved them, and write ours."""

import codecs
import logging
import os
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from games.errors import InputError
from games.limits import MAX_FILE_BYTES

_BYTE_ORDER_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END_OF_FILE = "\x1a"  # Ctrl-Z, which DOS tools append


def read_text(path: str | Path) -> str:
    """Read a file in UTF-8, UTF-16, UTF-32 or Windows-1252, and normalise its newlines."""
    return as_text(read_bytes(Path(path)), path)


def as_text(content: bytes | str, name: str | Path) -> str:
    """Decode the content of the file `name` if need be, and normalise its newlines."""
    text = content if isinstance(content, str) else _decode(content, name)
    text = text.lstrip("\ufeff").rstrip(_END_OF_FILE + "\0")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path) -> bytes:
    """Read a whole file, unless it is past the limit on size."""
    try:
        size = path.stat().st_size
        if size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                return read_to_end(file, path)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    raise _too_large(path)


def read_to_end(file: Any, name: str | Path) -> Any:
    """Return the bytes or text left in an open file, counting them since a pipe has no size."""
    blocks, size = [], 0
    while block := file.read(1 << 24):
        blocks.append(block)
        if (size := size + len(block)) > MAX_FILE_BYTES:
            raise _too_large(name)
    return block.join(blocks)


def read_toml(path: str | Path) -> dict[str, Any]:
    """Read a TOML file. An `InputError` for bad syntax names any likely cause."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_toml_hint(text, error)}") from None


def write_text(path: str | Path, pieces: Iterable[str]) -> None:
    """Write UTF-8. A file that is already there is replaced only once the new one is whole."""
    target = Path(path)
    special = target.exists() and not target.is_file()  # such as /dev/stdout
    if not special:
        target = target.resolve()
    temporary = target if special else target.with_name(f".{target.name[:100]}.{os.getpid()}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open(
                "w", encoding="utf-8", errors="backslashreplace", newline=""
            ) as file:
                file.writelines(pieces)
            if not special:
                temporary.replace(target)
        finally:
            if not special:
                temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _toml_hint(text: str, error: Exception) -> str:
    if "\\" in text and any(word in str(error) for word in ("escape", "hex value")):
        return "; write a Windows path with / or in 'single quotes'"
    if any(quote in text for quote in "“”‘’"):
        return "; the file has curly quotes, and TOML needs straight ones"
    if "\N{NO-BREAK SPACE}" in text:
        return "; the file has no-break spaces, and TOML needs plain ones"
    return ""


def _too_large(name: str | Path) -> InputError:
    return InputError(f"{name} is too large: the limit is {MAX_FILE_BYTES / 1e9:g} GB")


def _decode(data: bytes, path: str | Path) -> str:
    encoding = _unicode_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or data.startswith(codecs.BOM_UTF8):
            raise InputError(
                f"{path} is not valid {encoding.upper()} text, at byte {error.start}"
            ) from None
        line = data.count(b"\n", 0, error.start) + 1
    if b"\0" not in data:
        # A file does not say which code page it is in, so the guess is not a silent one.
        logging.getLogger(__name__).warning(
            "%s, line %d, is not UTF-8, so the file is read as Windows-1252; "
            "save it as UTF-8 if its accents come out wrong",
            path,
            line,
        )
    return data.decode("cp1252", "backslashreplace")


def _unicode_encoding(data: bytes) -> str:
    """Detect the encoding by its byte-order mark, or by the zero bytes of the first character."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    match tuple(byte == 0 for byte in data[:4]):
        case (False, True, True, True):
            return "utf-32-le"
        case (True, True, True, False):
            return "utf-32-be"
        case (False, True, *_):
            return "utf-16-le"
        case (True, False, *_):
            return "utf-16-be"
    return "utf-8"
