"""Realization in, Solution out. Internal: import the public names from ``pyirs``."""
