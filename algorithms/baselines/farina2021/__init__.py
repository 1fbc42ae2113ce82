"""Farina, Celli, Gatti and Sandholm 2021: small supports, and the triangle-free LP."""
