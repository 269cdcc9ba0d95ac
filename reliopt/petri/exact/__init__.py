"""Nets whose delays are all exponential or immediate, solved as Markov chains."""
