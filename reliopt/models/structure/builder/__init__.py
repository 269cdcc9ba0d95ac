"""Turns gates or a graph into a decision diagram."""
