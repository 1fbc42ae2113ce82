"""Published algorithms, implemented as their papers describe them, to compare against."""
