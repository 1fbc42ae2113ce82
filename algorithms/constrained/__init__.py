"""Two-player games, and games with constraints on strategies."""
