"""The commands that work on strategies."""

from collections.abc import Callable

from harness.commands.analysis.collusion import collusion
from harness.commands.analysis.compress import compress
from harness.commands.analysis.evaluate import evaluate
from harness.commands.analysis.show import show

COMMANDS: tuple[Callable[..., None], ...] = (show, compress, evaluate, collusion)
