"""The compiled simulator of a plant. `simulator.py` is its face to Python."""
