"""The subset program: the exact best response of a team, in compiled kernels."""
