"""The searches for the best decisions of a policy."""
