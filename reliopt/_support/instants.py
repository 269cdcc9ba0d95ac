"""When two times count as one."""

TIE = 1e-12
"""Times that differ by this share or less are one instant, whatever the unit made of them."""
