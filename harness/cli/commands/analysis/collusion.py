"""The `collusion` command, which compares the team's value at four degrees of cooperation."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from algorithms.runtime.limits import Limits, check_seed
from games.errors import InputError
from harness.cli.commands.analysis.inputs import check_out, load_game
from harness.cli.commands.options import Game, Gap, Json, MaxLeaves, Opponent, Seed
from harness.cli.output import print_json, print_table, readable
from harness.progress import Progress, bounds
from harness.runs.request import seats

if TYPE_CHECKING:
    from algorithms.analysis.collusion.values import Collusion

_SELFISH = "each for themselves"
_DEGREES = {
    "tme": "agreed strategies (TME)",
    "tmecor": "a shared lottery (TMECor)",
    "shared_information": "shared information",
}
_SUFFIXES = (".pdf", ".png", ".svg")
_WIDTH = 17  # of the figure in the table, in characters


def collusion(
    game: Game,
    opponent: Opponent = None,
    gap: Gap = 1e-6,
    time_limit: Annotated[
        str, typer.Option(metavar="SECONDS", help="Or 10m, or 2h. For all four together.")
    ] = "60",
    seed: Seed = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FIGURE", help="Draw it as .pdf, .png or .svg.")
    ] = None,
    max_leaves: MaxLeaves = None,
    as_json: Json = False,
) -> None:
    """Show what teaming up is worth: from selfish play to sharing all that the members see."""
    from algorithms.analysis.collusion import values

    limits, seed = Limits.of(gap, time_limit, None), check_seed(seed)
    if out and out.suffix.lower() not in _SUFFIXES:
        raise InputError(f"the figure's name must end in {', '.join(_SUFFIXES)}, not {out.name!r}")
    check_out(out, game)
    built = load_game(game, max_leaves)
    with Progress() as progress:
        found = values.collusion(
            built,
            opponent=opponent,
            gap=limits.gap,
            time_limit=limits.time_limit,
            seed=seed,
            on_step=lambda name, step: progress.show(f"{name}: {bounds(step.lower, step.upper)}"),
        )
    if as_json:
        parts = {name: getattr(found, name)._asdict() for name in ("selfish", *_DEGREES)}
        print_json({"game": found.game, "opponent": found.opponent, **parts})
    else:
        _print(found)
    if out:
        _draw(found, out)
    raise typer.Exit(int(any(getattr(found, name).status == "error" for name in _DEGREES)))


def _ranges(found: "Collusion") -> dict[str, tuple[Any, Any]]:
    solved = {title: getattr(found, name)[:2] for name, title in _DEGREES.items()}
    return {_SELFISH: (found.selfish.value,) * 2, **solved}


def _print(found: "Collusion") -> None:
    ranges = _ranges(found)
    known = [end for ends in ranges.values() for end in ends if end is not None]
    low, span = min(known), max(max(known) - min(known), 1e-3 * abs(max(known)), 1e-5)

    def bar(lower: float | None, upper: float | None) -> str:
        """Draw a bar that is solid as far as the lower bound, and dotted up to the upper one."""
        if lower is None:
            return ""
        ends = lower, lower if upper is None else upper
        solid, dotted = (1 + round((_WIDTH - 1) * (end - low) / span) for end in ends)
        return ("#" * solid).ljust(dotted, ".")

    rows = [(title, *map(_bound, ends), bar(*ends)) for title, ends in ranges.items()]
    rows[0] = (_SELFISH, "about", f"{found.selfish.value:.4g}", rows[0][-1])
    print(f"{readable(found.game)}: the members' total, with opponent {seats(found.opponent)}")
    print_table(("teamwork", "lower", "upper", ""), rows, right=("lower", "upper"))
    print(
        f"\nThe first row is approximate: CFR+ self-play, with NashConv "
        f"{found.selfish.nash_conv:.1e}.\nBars start at the least value."
    )
    for name, title in _DEGREES.items():
        if (own := getattr(found, name)).status != "optimal":
            ending = "it ran out of its time" if own.status == "time_limit" else own.message
            print(f"The gap is open for {title}: {readable(ending)}.")


def _bound(bound: float | None) -> str:
    return "unknown" if bound is None else f"{round(bound, 9) + 0.0:.6g}"


def _draw(found: "Collusion", out: Path) -> None:
    from reports.render.figures.figure import Figure
    from reports.render.figures.plot import Axis, Series, pen

    titles, ends = zip(*_ranges(found).items(), strict=True)
    lower, upper = ([float("nan") if e[side] is None else e[side] for e in ends] for side in (0, 1))
    selfish = f"CFR+ self-play, approximate (NashConv {found.selfish.nash_conv:.1e})"
    series = [
        Series(selfish, pen(1), "points", lower[:1], [0]),
        Series(
            "guaranteed, with a line to the upper bound",
            pen(0),
            "points",
            lower[1:],
            [1, 2, 3],
            (lower[1:], upper[1:]),
        ),
    ]
    axes = Axis("the members' total payoff"), Axis("", categories=titles)
    subject = f"{found.game} against {seats(found.opponent)}"
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        Figure("collusion", "What teaming up is worth", "", *axes, series, subject).save(out)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
