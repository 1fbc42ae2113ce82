"""The best lottery that can be found over a few profiles of behaviour strategies."""
