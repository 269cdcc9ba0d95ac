"""Solvers that have each part find its front, and merge those."""
