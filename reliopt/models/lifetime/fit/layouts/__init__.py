"""Reads each layout in which records of failures are kept."""
