"""The data that algorithms take and return: problems, constraints, strategies and solutions."""
