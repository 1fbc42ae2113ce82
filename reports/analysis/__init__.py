"""What the runs in a store show: who solved what, how fast, and how far to trust it."""
