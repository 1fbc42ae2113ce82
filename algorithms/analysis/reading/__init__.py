"""A solution as people read it: summaries, frames and the page."""
