"""What is done with a solution: files, checks and play."""
