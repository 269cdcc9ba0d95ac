"""The solvers of plans."""
