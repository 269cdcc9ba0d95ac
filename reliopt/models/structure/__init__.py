"""Which failures of its parts bring a system down, as one decision diagram."""
