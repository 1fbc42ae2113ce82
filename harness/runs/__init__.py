"""One run of an algorithm on a game: its request, its limits and its checkpoints."""
