"""Making runs without Ray: one at a time, in a child process that the driver watches."""
