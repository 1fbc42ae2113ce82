"""The tools that turn a description of a tree into a game's arrays."""
