"""`python -m harness` is the `teamgames` command."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # `python -m` puts the current directory first, where a `games` of the user's would hide ours.
    sys.path.insert(0, str(Path(__file__).parents[1]))

    from harness.cli import main

    main()
