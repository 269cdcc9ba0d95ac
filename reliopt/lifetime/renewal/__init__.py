"""Sums of lives and counts of renewals, for units that follow one another."""
