"""The papers' algorithms, as baselines. Read each beside its paper."""
