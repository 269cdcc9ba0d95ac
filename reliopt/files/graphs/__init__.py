"""Graph files as they are found: with parallel links, loops and repeated labels."""
