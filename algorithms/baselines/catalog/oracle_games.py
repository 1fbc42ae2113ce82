"""Catalog entries of the baselines for games that are given by their oracles."""

from algorithms.runtime.entry import Entry

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "double-oracle",
        "algorithms.baselines.double_oracle:double_oracle",
        "the textbook double oracle: one best response for each side in each iteration",
        "McMahan, Gordon and Blum 2003",
        "games given by their oracles",
        needs_tree=False,
        takes_oracles=True,
    ),
)
