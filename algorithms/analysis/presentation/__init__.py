"""Presenting a solution to people: text summaries, data frames and an interactive page."""
