"""The long run of nets that must be simulated."""
