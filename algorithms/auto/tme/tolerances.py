"""The numerical tolerances of the TME search, for payoffs scaled to at most 1.

No bound rests on the LPs meeting them, since each is recomputed from the duals.
"""

NOISE = 1e-14  # the rounding error of a short sum; a smaller number is taken for zero
NEGLIGIBLE = 1e-11  # the same after an elimination: a smaller pivot or dual is taken for zero
FEASIBILITY = 1e-9  # how far an LP's solution may violate a row
RESOLUTION = 1e-8  # the LPs cannot tell closer values or behaviours apart
