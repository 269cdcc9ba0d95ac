"""Reads a catalogue of components, and the keys that go with it, into a plant."""
