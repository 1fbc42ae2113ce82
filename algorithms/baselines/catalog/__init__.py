"""Each baseline's name, paper and options. A catalog imports no solver."""
