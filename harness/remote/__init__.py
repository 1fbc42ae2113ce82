"""The parts of a sweep that live in Ray workers, and the scheduler that drives them."""
