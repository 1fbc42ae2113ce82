"""Best responses of a team to a fixed opponent."""
