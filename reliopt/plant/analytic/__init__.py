"""The analytic model of a plant: independent subsystems, with mean waits for parts and crews."""
