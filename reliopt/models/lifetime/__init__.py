"""Distributions of lives and durations."""
