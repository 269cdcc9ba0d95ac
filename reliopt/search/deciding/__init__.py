"""Deciding under uncertain figures: the steps of a run, its search, and what its result says."""
