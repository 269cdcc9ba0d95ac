"""Sums of lives and counts of renewals, for units that follow one another.

There are two ways to sum lives. `succession`, on `lattice`, gives the cdf to a small absolute
error, for the many like lives in a count of renewals. `life_sums`, on `lattice_sums`, takes unlike
lives too, and gives both tails to a small relative error, for the tiny risks of cold standby.
"""
