"""What a run leaves: its solution, the checks on it, and its file."""
