"""The iterations that the papers' algorithms take here, beside those the papers report.

python -m benchmarks.iterations [SECONDS]    # the limit for each run; 600 by default
"""

import sys

from algorithms import solve
from games import load

# Tables 1 and 2 of Zhang, An and Zeng 2024, table 4 of Zhang, An and Černý 2021, and table 3b of
# Farina et al. 2021.
PUBLISHED = (
    ("leduc:ranks=3", "dcg-pure:oracle=subset", 82),
    ("leduc:ranks=3", "cg-pure:oracle=subset", 1149),
    ("leduc:ranks=3", "cg-dag", 88),
    ("leduc:ranks=4", "dcg-pure:oracle=subset", 130),
    ("kuhn:ranks=4", "cmb", 14),
    ("kuhn:ranks=6", "cmb", 36),
    ("kuhn:ranks=8", "cmb", 47),
    ("kuhn:ranks=4", "cg-seeded", 2),
    ("goofspiel:ranks=3,limited=true", "cg-seeded", 18),
    ("goofspiel:ranks=3", "cg-seeded", 45),
)

if __name__ == "__main__":
    limit = float(sys.argv[1]) if sys.argv[1:] else 600.0
    print("| Game | Algorithm | Iterations | In the paper | Seconds |\n|---|---|--:|--:|--:|")
    for game, algorithm, published in PUBLISHED:
        solution = solve(load(game), algorithm, time_limit=limit)
        count = f"{'' if solution.status == 'optimal' else 'over '}{solution.iterations}"
        figures = f"{count} | {published} | {solution.seconds:.1f}"
        print(f"| `{game}` | `{algorithm}` | {figures} |", flush=True)
