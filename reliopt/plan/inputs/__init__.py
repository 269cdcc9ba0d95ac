"""Reads the tables of a plan, and RTE's files."""
