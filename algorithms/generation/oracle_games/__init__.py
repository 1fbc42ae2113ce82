"""What the double oracles share: the restricted game, and its LP."""
