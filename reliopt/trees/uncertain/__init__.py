"""Means, ranges and drivers of a tree whose figures are not known exactly."""
