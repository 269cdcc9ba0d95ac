"""The solvers of feeders."""
