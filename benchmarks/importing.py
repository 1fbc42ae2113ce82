"""How fast games are read and written, and whether an imported game solves as fast as ours.

python -m benchmarks.importing [NODES [GAME ...]]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from algorithms import save_solution, solve
from games import export, load
from tests.games.formats.efg_texts import balanced, chain, fan


def timed(function: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    """Return what `function` returns for `arguments`, and the CPU seconds that it took."""
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def reading(folder: Path, nodes: int) -> None:
    """Print the times to read and write .efg trees of three shapes, with about `nodes` nodes."""
    print("| Shape | Nodes | MB | Read (CPU s) | Export (CPU s) |\n|---|--:|--:|--:|--:|")
    for shape in (balanced, chain, fan):
        path = folder / "shape.efg"
        path.write_text(shape(nodes))
        game, read = timed(load, path)
        _, written = timed(export, game, folder / "again.efg")
        size = f"{len(game.tree.parent):,} | {path.stat().st_size / 1e6:.0f}"
        print(f"| {shape.__name__} | {size} | {read:.1f} | {written:.1f} |", flush=True)


def solving(folder: Path, specs: list[str]) -> None:
    """Print the times to solve each game, both by its name and from its exported file."""
    print("\n| Game | Source | Iterations | Solve (s) | Save (CPU s) |\n|---|---|--:|--:|--:|")
    for spec in specs:
        game = load(spec)
        export(game, folder / "game.efg")
        for source, played in (("as named", game), (".efg", load(folder / "game.efg"))):
            solution = solve(played)
            _, saved = timed(save_solution, solution, played, folder / "solution.json")
            figures = f"{solution.iterations} | {solution.seconds:.2f} | {saved:.2f}"
            print(f"| `{spec}` | {source} | {figures} |", flush=True)


if __name__ == "__main__":
    nodes = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    specs = sys.argv[2:] or [
        "kuhn:ranks=4",
        "openspiel:kuhn_poker(players=3)",
        "kuhn:ranks=12",
        "leduc:ranks=3",
        "leduc:ranks=4",
    ]
    solve(load("kuhn"))  # loads the kernels
    with tempfile.TemporaryDirectory() as name:
        reading(Path(name), nodes)
        solving(Path(name), specs)
