"""How kernels become machine code: with little work, once for each user, and on every core."""
