"""Sweeps: reading a suite, making its runs and recording their results."""
