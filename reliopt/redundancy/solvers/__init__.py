"""The exact solver for redundancy allocation."""
