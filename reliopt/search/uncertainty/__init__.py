"""Draws of uncertain figures, and the means, ranges and drivers that follow, for any kind."""
