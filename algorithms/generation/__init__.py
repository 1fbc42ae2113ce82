"""Column generation: the loop, its initial columns, and the papers' master problems."""
