"""Master problems, each of which solves the game restricted to the plans found so far."""
