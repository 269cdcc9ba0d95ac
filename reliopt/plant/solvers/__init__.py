"""The search for a plant: descent on the analytic model, corrected by paired simulation."""
