"""Importing a user's Python code, and walking and checking the states that it describes."""
