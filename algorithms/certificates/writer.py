"""Find a proof of each bound of a solution file that needs one, and write them as a certificate."""

import json
from collections.abc import Iterator
from pathlib import Path

from algorithms.certificates.regions import prove_tme
from algorithms.certificates.response import prove_response
from algorithms.certificates.steps import Line, NoProof
from algorithms.checker.budget import Budget, Unfinished
from algorithms.checker.certificate import FORMAT, MOST_BYTES, MOST_LINE_BYTES, VERSION
from algorithms.checker.claims import Bound, parse
from algorithms.checker.tree import ExactGame
from algorithms.runtime.context import Stop
from games.errors import InputError
from games.model import Game
from games.text import write_text


def write_certificate(game: Game, text: str, path: str | Path, budget: Budget) -> dict[str, str]:
    """Write the certificate for the solution file with this `text`.

    A bound to which one player responds needs no proof. Returns why each other claimed bound has
    none, if it has none.
    """
    document, proofs, missing = parse(text), {}, {}
    room = MOST_BYTES - MOST_LINE_BYTES  # the header is far shorter than a line may be
    for name in ("lower", "upper"):
        try:
            if document[name] is None:
                continue
            budget.task = f"proving {name}"
            bound = Bound(name, ExactGame(game, budget), document, budget)
            if lines := list(_encoded(_proof(bound, budget))):
                if (size := sum(map(len, lines))) > room or max(map(len, lines)) > MOST_LINE_BYTES:
                    raise NoProof("its proof is too large for a certificate")
                proofs[name], room = lines, room - size
        except Stop as stop:
            missing[name] = stop.message
        except (NoProof, Unfinished, InputError, MemoryError) as reason:
            missing[name] = str(reason) or "memory ran out"
    header: Line = {"format": FORMAT, "version": VERSION, "bounds": list(proofs)}
    header |= {name: document[name] for name in ("game", "fingerprint", "opponent")}
    write_text(path, [*_encoded([header]), *(line for lines in proofs.values() for line in lines)])
    return missing


def _proof(bound: Bound, budget: Budget) -> list[Line]:
    """Return the steps that prove `bound`, which are none if the checker needs none."""
    game = bound.game
    if bound.searched and not bound.is_open_to_regions:
        raise NoProof("it rests on a search for which there is no form of proof")
    if len(bound.responders) == 1 and not bound.searched:
        return []
    assert bound.target is not None
    # Half of what a claim may be off by is left for the rounding of the proof itself.
    target, unit = float(game.payoff(bound.target) - game.allowance / 2), float(game.payoff(1))
    if bound.searched:
        return prove_tme(game.source, bound.polynomial(), target, unit, budget)
    return prove_response(bound.polynomial(), target, unit, budget)


def _encoded(lines: list[Line]) -> Iterator[str]:
    return (json.dumps(line, separators=(",", ":"), allow_nan=False) + "\n" for line in lines)
