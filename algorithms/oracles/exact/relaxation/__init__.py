"""The team's best response as a linear program with cuts: a bound that tightens as it runs."""
