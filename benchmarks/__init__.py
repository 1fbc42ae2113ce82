"""Scripts that measure speed. Run one with `python -m benchmarks.NAME` from a clone."""
