"""Team-maxmin equilibria without a coordination device (TME)."""
