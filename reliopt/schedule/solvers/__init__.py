"""The local search for schedules."""
