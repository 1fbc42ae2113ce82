"""The engine's masters, which solve the restricted game, from the roughest to the most exact."""
