"""Methods that find good joint plans quickly and prove nothing."""
