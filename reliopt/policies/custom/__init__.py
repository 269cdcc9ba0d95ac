"""Fits a user's own policy, which models one asset, into the machinery for fleets."""
