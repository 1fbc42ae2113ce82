"""The portfolio of methods that search for a team's reply, and the rules that choose among them."""
