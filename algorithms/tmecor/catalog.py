"""The algorithms of this package."""

from algorithms.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
