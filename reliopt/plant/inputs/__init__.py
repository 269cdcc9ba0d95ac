"""Declares the tables of a plant, and reads them into its model."""
