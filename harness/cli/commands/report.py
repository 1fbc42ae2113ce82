"""The `report` command, which turns stored results into a page, tables or figures."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from games.errors import InputError, unknown
from harness.cli.commands.options import Clock
from harness.cli.output import check_writable

if TYPE_CHECKING:
    from reports.report import Report
    from reports.store.directory import Store

PAGE = "report.html"

_FORMATS = ("html", "markdown", "latex", "csv")
_FIGURE_FORMATS = ("pdf", "svg")
_SUFFIXES = {".md": "markdown", ".markdown": "markdown", ".tex": "latex", ".csv": "csv"}


def report(
    directories: Annotated[
        list[str],
        typer.Argument(
            metavar="DIR...", help="Results of `bench`. Repeated runs are compared with the first."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Default: DIR/report.html, or else standard output."),
    ] = None,
    form: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="|".join(_FORMATS), help="Default: by FILE's suffix, or html."
        ),
    ] = None,
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this table, such as times.")
    ] = None,
    gaps: Annotated[
        str | None, typer.Option(metavar="G,G,...", help="Table the times to reach these gaps.")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write each figure to a file here.")
    ] = None,
    figure_format: Annotated[
        str, typer.Option(metavar="|".join(_FIGURE_FORMATS), help="Of those files.")
    ] = "pdf",
    entrant: Annotated[
        str | None, typer.Option(metavar="NAME", help="The algorithm that the headline describes.")
    ] = None,
    clock: Clock = "wall",
    compare: Annotated[
        bool | None,
        typer.Option(
            "--compare/--pool", help="Default: compare if the DIRs repeat each other's runs."
        ),
    ] = None,
    fail_on_regression: Annotated[
        bool,
        typer.Option(
            "--fail-on-regression", help="Exit with 1 if a later DIR is slower or solves less."
        ),
    ] = False,
) -> None:
    """Turn results into a page, or into tables and figures for a paper."""
    import reports
    from reports.analysis.entrant import UnknownEntrant
    from reports.store.directory import Store

    by_suffix = _SUFFIXES.get(out.suffix.lower()) if out else None
    form = _one_of("format", form or by_suffix or ("markdown" if table else "html"), _FORMATS)
    figure_format = _one_of("figure format", figure_format, _FIGURE_FORMATS)
    if table and form == "html":
        raise InputError("--table goes with --format markdown, latex or csv")
    if form == "html" and not out and len(directories) > 1:
        out = Path(PAGE)
    for path in filter(None, (out, figures and figures / f"profile.{figure_format}")):
        check_writable(path)
    try:
        found = reports.load(
            *directories,
            gaps=None if gaps is None else _gaps(gaps),
            entrant=entrant,
            clock=checked_clock(clock),
            compare=True if fail_on_regression and compare is None else compare,
        )
    except UnknownEntrant as error:
        raise InputError(str(error)) from None
    if fail_on_regression and not found.changes:
        raise InputError(
            "--fail-on-regression needs two directories to compare, "
            "with some algorithm on the same game in both"
        )
    source = found.tables[_one_of("table", table, tuple(found.tables))] if table else found
    text = getattr(source, form)()
    _warn(found)
    if (
        form == "html" or fail_on_regression
    ):  # the other formats are read in the terminal, and say it themselves
        _announce(found)
    try:
        if out:
            out.parent.mkdir(parents=True, exist_ok=True)
            out.write_text(text, encoding="utf-8")
            print(out, flush=True)
        elif form == "html":
            print(_put_page(Store(directories[0]), text))
        else:
            print(text, end="")
        if figures:
            paths = found.save_figures(figures, figure_format)
            print(f"{len(paths)} figures in {figures}", file=sys.stderr)
    except OSError as error:
        raise InputError(f"cannot write {error.filename or out}: {error.strerror}") from None
    if fail_on_regression and found.regressions:
        print("\n".join(f"REGRESSION: {line}" for line in found.regressions), file=sys.stderr)
        raise typer.Exit(1)


def checked_clock(given: str) -> str:
    """Return the clock that `--clock` names."""
    return _one_of("clock", given, ("wall", "cpu"))


def close_sweep(location: str, clock: str = "wall") -> None:
    """Write the report beside a sweep's results. A failure here is printed and not raised."""
    import reports
    from reports.store.directory import Store

    try:
        found = reports.load(location, clock=clock)
        _warn(found)
        _announce(found)
        print(f"report: {_put_page(Store(location), found.html())}", file=sys.stderr)
    except Exception as error:
        print(f"the results are saved, but their report failed: {error}", file=sys.stderr)


def _put_page(store: "Store", text: str) -> str:
    from reports.store.directory import STAGING, StoreError

    try:
        with store.errors("write to"):
            if store.local:  # a copy of the results may lack the hidden folder
                store.files.create_dir(store.path(STAGING))
            store.put(PAGE, text.encode())
    except StoreError as error:
        raise InputError(f"{error}. Name another place with `report --out FILE`") from None
    return f"{store.name.rstrip('/')}/{PAGE}"


def _warn(found: "Report") -> None:
    for warning in found.warnings:
        print(f"WARNING: {warning}", file=sys.stderr)


def _announce(found: "Report") -> None:
    for headline in (*found.changes, *found.headlines):
        print(headline, file=sys.stderr)


def _one_of(what: str, given: str, known: tuple[str, ...]) -> str:
    if (name := given.strip().lower()) not in known:
        raise unknown(what, given, known)
    return name


def _gaps(text: str) -> list[float]:
    try:
        gaps = [float(gap) for gap in text.split(",")]
    except ValueError:
        gaps = [math.nan]
    if not all(0 < gap < math.inf for gap in gaps):
        raise InputError(f"--gaps must be positive numbers, such as 0.1,1e-3, not {text!r}")
    return gaps
