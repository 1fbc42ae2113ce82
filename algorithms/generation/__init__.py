"""Column generation: the loop, what it starts from, and the masters that the papers use."""
