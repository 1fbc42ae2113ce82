"""Users' Python functions, named as `path/to/file.py:function` or with `:key=value,...` after."""

import hashlib
import inspect
import re
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from games import specs
from games.errors import InputError, unknown
from games.usercode.functions import check_call
from games.usercode.importer import Importer
from games.usercode.sources import PACKAGES, Source, script_sources

_SPEC = re.compile(r"(.+?\.py)\s*(?::([^:/\\]*)(?::(.*))?)?", re.IGNORECASE | re.DOTALL)
_KINDS: tuple[type, ...] = (int, float, bool, str)


@dataclass(frozen=True)
class Script:
    """A user's function, with the source of its file and of the local modules it imports."""

    name: str  # canonical
    sources: tuple[Source, ...]  # each after those it imports
    function: str
    options: Mapping[str, Any]

    @property
    def content(self) -> str:
        """A digest that changes with the code or the options, but not with the file's location."""
        texts = [source.content for source in self.sources]
        return hashlib.sha256(repr((texts, self.function, self.options)).encode()).hexdigest()

    def load(self) -> partial[Any]:
        """Run the files, and bind the options to the function."""
        with self.user_errors():
            names = vars(Importer(self.sources).run_script())
        if not callable(names.get(self.function)):
            own = names["__name__"]
            defined = [n for n, value in names.items() if getattr(value, "__module__", "") == own]
            raise unknown(f"function in {self.sources[-1].path}:", self.function, defined)
        return partial(names[self.function], **self.options)

    @contextmanager
    def user_errors(self) -> Iterator[None]:
        """Turn an exception in the user's code into an `InputError` with their file and line."""
        try:
            yield
        except (Exception, SystemExit) as error:
            paths = {source.path for source in self.sources}
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in paths]
            if not frames and isinstance(error, InputError):
                raise
            where = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else self.name
            message = f"{where}: {type(error).__name__}: {error}{self._name_clash_hint(error)}"
            raise InputError(message) from error

    def _name_clash_hint(self, error: BaseException) -> str:
        """Return a hint if `error` came from one of our packages shadowing the user's file."""
        name = getattr(getattr(error, "obj", None), "__name__", getattr(error, "name", None))
        name, folder = str(name).partition(".")[0], Path(self.sources[-1].path).parent
        if isinstance(error, ImportError | AttributeError) and name in PACKAGES:
            for theirs in filter(Path.exists, (folder / f"{name}.py", folder / name)):
                return f"; teamgames has a package called {name} too, so rename {theirs}"
        return ""


def names_script(spec: str) -> bool:
    """Say whether `spec` names a Python file."""
    return _SPEC.fullmatch(spec.strip()) is not None


def split_script(spec: str) -> list[str]:
    """Return the file, function and options in `spec`, or nothing if it names no Python file."""
    parts = _SPEC.fullmatch(spec.strip())
    return [part.strip() for part in parts.groups("")] if parts else []


def read_script(
    spec: str, base: Path | None, arguments: tuple[str, ...] = ()
) -> tuple[Script, partial[Any]]:
    """Load the function that `spec` names, and check that it takes `arguments` first.

    Returns:
        The `Script`, and its function with the options bound.
    """
    file, function, given = split_script(spec)
    if not function:
        raise InputError(f"name a function in the file, as in {file}:function")
    name = f"{Path(file).as_posix()}:{function}"
    script = Script(name, tuple(script_sources(locate(file, base))), function, {})
    bare = script.load().func
    options = _options(name, bare, len(arguments), given)
    check_call(name, bare, arguments, options)
    if options:
        name += ":" + ",".join(f"{key}={value}" for key, value in options.items())
    return replace(script, name=name, options=options), partial(bare, **options)


def locate(path: str, base: Path | None) -> Path:
    """Resolve `path` from `base`, allowing the backslashes of a suite written on Windows."""
    found = (base or Path()) / (Path(path).expanduser() if path.startswith("~/") else path)
    return locate(path.replace("\\", "/"), base) if "\\" in path and not found.exists() else found


def _options(name: str, function: Callable[..., Any], skipped: int, text: str) -> dict[str, Any]:
    """Parse the options in `text`, and return those that differ from the function's defaults."""
    parameters = list(inspect.signature(function).parameters.values())[skipped:]
    known = {
        p.name.lower(): p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    }
    as_typed = (item.partition("=")[2].strip() for item in text.split(",") if item.strip())
    values = {}
    for key, typed in zip(specs.split(f":{text}")[1], as_typed, strict=True):
        if key not in known:
            raise unknown(f"{name} option", key, known)
        values[key] = _value(name, known[key], typed)
    return {p.name: values[k] for k, p in known.items() if k in values and values[k] != p.default}


def _value(name: str, parameter: inspect.Parameter, text: str) -> Any:
    """Parse an option as the type of its default, else of its annotation, else as it looks."""
    key, default = parameter.name.lower(), parameter.default
    default = default.item() if isinstance(default, np.generic) else default
    if default is None and text.lower() == "none":
        return None
    if default is None or default is parameter.empty:
        annotated = set(re.findall(r"\w+", str(parameter.annotation)))
        kinds = [kind for kind in _KINDS if kind.__name__ in annotated]
        kinds = kinds or ([bool] if text.lower() in ("true", "false") else [int, float, str])
    elif type(default) in _KINDS:
        kinds = [type(default)]
    else:
        raise InputError(
            f"{name}: {key} cannot be set here, because its default is a {type(default).__name__} "
            "and not a number, a string, a Boolean or None"
        )

    def parsed(kind: type) -> Any:
        return specs.Option(key, kind, default, "").parse(
            text if kind is str else text.lower(), name
        )

    for kind in kinds[:-1]:
        with suppress(InputError):
            return parsed(kind)
    return parsed(kinds[-1])
