"""The built-in games, one family to a file."""
