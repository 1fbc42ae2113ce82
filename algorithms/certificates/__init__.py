"""Write certificates: proofs of a solution's bounds, in steps that the checker can follow.

A proof is found after the run, from the solution file alone. It may use any solver code and
floating point, since the checker trusts none of it.
"""
