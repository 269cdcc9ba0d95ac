"""The exact search where the goals depend on how the subsystems fare over time."""
