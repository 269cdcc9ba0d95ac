"""The solver `local`: its rounds, and the compiled walk that they are made of."""
