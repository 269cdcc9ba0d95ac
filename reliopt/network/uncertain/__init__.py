"""Networks whose figures are uncertain: means by quadrature, and batches of draws."""
