"""Policies under uncertain figures: batches of draws, and means by quadrature."""
