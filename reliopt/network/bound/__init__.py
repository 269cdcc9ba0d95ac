"""Proven bounds on the objective of a network design problem."""
