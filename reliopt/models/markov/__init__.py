"""Continuous-time Markov chains, and their solvers."""
