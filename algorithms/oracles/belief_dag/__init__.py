"""The team belief DAG, and the public states that it is built on."""
