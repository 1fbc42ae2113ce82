"""Methods that prove a bound on a team's best response."""
