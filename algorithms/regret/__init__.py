"""Regret minimisation on flows."""
