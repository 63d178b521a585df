"""Geometry in, Realization out. Internal: import the public names from ``pyirs``."""
