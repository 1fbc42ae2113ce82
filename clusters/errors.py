"""The exception for a cluster that cannot do what was asked."""


class ClusterError(ValueError):
    """The message names the cause, and the way out."""
