"""Sweeps: solving a problem again for each value of some of its keys."""
