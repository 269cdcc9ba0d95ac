"""Solvers that know no domain, and what they share: the cache, the budget and the best so far."""
