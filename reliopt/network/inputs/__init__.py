"""Declares the tables of a network, and reads them into a `Network`."""
