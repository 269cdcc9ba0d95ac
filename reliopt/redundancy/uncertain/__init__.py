"""A plant whose figures are uncertain: its exact means, and its metrics under many draws."""
