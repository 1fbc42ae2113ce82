"""Games given by their oracles: the protocol, the loaded game, and the shortcut for lists."""
