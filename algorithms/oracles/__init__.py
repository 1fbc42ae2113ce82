"""A team's best response to a fixed opponent, which the engine and the baselines both use."""
