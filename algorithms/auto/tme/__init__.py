"""The default TME solver: local search from below, and branch and bound from above."""
