"""Merge several players into one, who remembers all that any of them has seen and done."""

import numpy as np

from games.kernel import kernel
from games.model import Tree


@kernel
def pooled_infosets(tree: Tree, seen: np.ndarray) -> np.ndarray:
    """Return the merged player's information set [nodes], or -1 where `seen` is -1.

    Two nodes share one if they agree in what is `seen` [nodes] there, and in the merged player's
    previous information set and action. That gives the merged player perfect recall.
    """
    pooled, last = np.full(len(seen), -1), np.zeros((len(seen), 2), np.int64)
    numbers = {(0, 0, -1): -1}
    for node in range(len(seen)):
        parent = tree.parent[node]
        if node > 0 and seen[parent] >= 0:
            last[node, 0], last[node, 1] = pooled[parent] + 1, tree.action[node]
        elif node > 0:
            last[node, 0], last[node, 1] = last[parent, 0], last[parent, 1]
        if seen[node] >= 0:
            key = (last[node, 0], last[node, 1], seen[node])
            if key not in numbers:
                count = len(numbers) - 1
                numbers[key] = count
            pooled[node] = numbers[key]
    return pooled
