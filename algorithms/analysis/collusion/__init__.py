"""What teaming up is worth."""
