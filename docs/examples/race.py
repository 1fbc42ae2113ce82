"""Race a function against a built-in algorithm, on a built-in game and a game object."""

from functools import partial

from dcg import dcg
from patrol import Patrol

import teamgames

suite = {
    "games": ["kuhn", Patrol(rooms=4, steps=1)],
    "algorithms": ["dcg-pure", dcg, partial(dcg, presolve=True)],
    "time_limit": 60,
}
rows = teamgames.bench(suite, "results/race")
print(rows[["game", "algorithm", "status", "lower", "seconds"]])
print(teamgames.report("results/race"))
