"""Saving, loading, checking and using solutions."""
