"""The value of collusion: what a team earns at each degree of cooperation."""
