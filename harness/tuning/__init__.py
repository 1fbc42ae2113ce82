"""Searching an algorithm's options with Optuna, by ordinary runs in a store."""
