"""Fleets whose assets share a limit on a total, or a front: a multiple-choice knapsack."""
