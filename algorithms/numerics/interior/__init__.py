"""The interior-point method that solves a proximal master's step."""
