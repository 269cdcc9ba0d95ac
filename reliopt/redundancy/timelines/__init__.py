"""The times at which a plant is evaluated, with the weights that integrate over them."""
