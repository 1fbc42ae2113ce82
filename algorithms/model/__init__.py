"""What is solved and what comes of it: problems, constraints, strategies and solutions."""
