"""Importing and exporting strategies: CSV tables, JSON and OpenSpiel policies."""
