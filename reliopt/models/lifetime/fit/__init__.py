"""Fits distributions to records of failures, and processes to readings of wear."""
