"""Readers and writers of game files, constraint files and CSV, and the OpenSpiel import."""
