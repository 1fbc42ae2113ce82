"""Avalon, as the game between a mediator and the bad side (Carminati et al. 2024)."""
