"""What the solvers of team-maxmin equilibria without coordination (TME) share."""
