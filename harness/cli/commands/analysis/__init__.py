"""The commands that work on strategies."""

from collections.abc import Callable

from harness.cli.commands.analysis.collusion import collusion
from harness.cli.commands.analysis.compress import compress
from harness.cli.commands.analysis.evaluate import evaluate
from harness.cli.commands.analysis.show import show

COMMANDS: tuple[Callable[..., None], ...] = (show, compress, evaluate, collusion)
