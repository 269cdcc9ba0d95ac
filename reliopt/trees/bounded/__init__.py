"""Bounds and estimates for a static tree that is too large to solve exactly."""
