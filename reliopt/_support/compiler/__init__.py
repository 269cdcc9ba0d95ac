"""What makes numba compile sooner, and only once. `kernels.py` is its front."""
