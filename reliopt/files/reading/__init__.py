"""Reads tables by their declarations: matches the headings, and refuses what is in doubt."""
