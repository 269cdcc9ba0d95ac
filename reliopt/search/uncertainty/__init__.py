"""Searches and results for a problem whose figures are uncertain, whatever its kind."""
