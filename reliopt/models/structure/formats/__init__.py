"""Fault trees as people store them: Open-PSA and Galileo files, and tables."""
