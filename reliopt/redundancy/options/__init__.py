"""The good configurations of each subsystem, and the moves among them that searches share."""
