"""Run the command line, as `python -m teamgames`."""

import runpy
from pathlib import Path

# By its path, since a `harness.py` of the user's would come first.
runpy.run_path(str(Path(__file__).parents[1] / "harness" / "__main__.py"), run_name="__main__")
