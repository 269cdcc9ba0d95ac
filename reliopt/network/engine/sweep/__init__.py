"""The frontier sweep: an exact method whose work depends on a graph's width."""
