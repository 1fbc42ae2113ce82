"""Start a private Ray on this machine, or connect to a running cluster."""
