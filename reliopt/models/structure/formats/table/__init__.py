"""Reads a fault tree from a table that has a row for each gate and each basic event."""
