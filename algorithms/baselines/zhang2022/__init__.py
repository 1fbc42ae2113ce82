"""Zhang, An and Subrahmanian 2022: the non-convex programs of a TME."""
