"""Kernels and their cache, the clock, interrupts, arrays, numbers and random draws."""
