"""The pieces from which the Petri net of a plant is put together."""
