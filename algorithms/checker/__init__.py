"""A second opinion on a solution file, in exact arithmetic, that shares no code with a solver."""
