"""Partial output: levels of demand, and the share of the demand that a plant delivers."""
