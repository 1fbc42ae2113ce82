"""The baselines of Zhang, An and Zeng 2024 that use the whole belief DAG."""
