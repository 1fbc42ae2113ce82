"""Games in and out: Gambit's .efg files, OpenSpiel, and states described in Python."""
