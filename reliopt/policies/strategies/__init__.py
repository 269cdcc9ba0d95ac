"""A strategy for each failure mode: the candidates, the choice among them, and its tasks."""
