"""Restricted games: what the team can do with the plans found so far."""
