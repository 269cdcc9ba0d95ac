"""Declared inputs: each is stated once, and its reading, units, refusals and help follow."""
