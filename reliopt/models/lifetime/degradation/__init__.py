"""Processes of wear, and the lives that end when wear reaches a limit."""
