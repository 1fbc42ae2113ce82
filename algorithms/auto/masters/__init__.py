"""The engine's masters, from the roughest to the most exact. Each hands over to the next."""
