"""What `solve --certificate` does once the run has ended."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from algorithms.certificates.writer import write_certificate
from algorithms.checker.budget import Budget
from algorithms.runtime.context import Context
from algorithms.runtime.interruption import optional_work
from algorithms.runtime.limits import Limits
from algorithms.solutions.file import dumps
from games.model import Game
from harness.progress import Progress
from harness.runs.request import Outcome

_LEAST_SECONDS, _RUNS = 300.0, 10  # finding the proofs may take that long, or as many runs' time


def conclude_and_certify(
    outcome: Outcome, conclude: Callable[[Outcome], int], game: Game, limits: Limits, path: Path
) -> int:
    """Give the result, then write its certificate to `path`, and return the run's exit code."""
    solution = outcome.solution
    if solution.status in ("unsupported", "error") or solution.stop_reason == "interrupted":
        code = conclude(outcome)
        print("no certificate is written for a run that failed or was interrupted", file=sys.stderr)
        return code
    text = outcome.text or dumps(solution, game)  # the proof is of the strategies as written
    code = conclude(replace(outcome, text=text))
    seconds = max(_LEAST_SECONDS, _RUNS * solution.seconds)
    memory = Context(memory_limit=limits.memory_limit).memory_limit
    with Progress() as progress, redirect_stdout(sys.stderr):
        try:
            with optional_work():
                missing = write_certificate(
                    game, text, path, Budget(seconds, memory, progress.show)
                )
        except KeyboardInterrupt:
            progress.log("interrupted: no certificate is written")
            return code
        for name, reason in missing.items():
            progress.log(f"the certificate has no proof of {name}: {reason}")
    return code
