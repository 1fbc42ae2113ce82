"""Opponent modelling in poker, from hands in which cards are seen only at a showdown."""
