"""Fault trees whose gates depend on the order of failures."""
