"""Gauss-Legendre quadrature on panels: the shared `rules`, and three ways to refine the panels."""
