"""An independent check of solution files and certificates, on integers and with no solver's code.

`docs/bounds.md` gives the argument. The modules, in the order to read them:

    tree         the game, rebuilt from its nodes, and the fixed-point numbers
    strategies   a file's strategies, and the probability that they play a joint sequence
    constraints  linear constraints, and what a responding side pays for them
    polynomial   a side's payoff as a polynomial in its plans, with restriction and dominance
    search       best responses by dynamic programming
    certificate  the certificate's file format
    proof        the rules by which a certificate's steps prove a bound
    verdict      from what was proven to `confirmed`, `refuted` or `not checked`
    claims       the whole check of one file
    budget       limits and progress, which can only leave a bound not checked
"""
