"""Capital programmes: which assets to replace in which period, within budgets."""
