"""What an algorithm has while it runs: a clock, limits, workers and a place to report."""
