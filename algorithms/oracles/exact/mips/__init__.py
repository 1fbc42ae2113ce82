"""The team's best response as a mixed-integer program, in each paper's formulation."""
