"""The moment at which the command began. `__main__` imports this before anything slow."""

import time

BEGAN = time.perf_counter()
