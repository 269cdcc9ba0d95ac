"""What the kinds share: lives, components, structures and Markov chains."""
