"""What is due in a fleet, from the ages of its assets, and a forecast of the work."""
