"""Strategies to and from other programs."""
