"""Figures, drawn from plain data. ``curves`` loads matplotlib when it is imported, the others at the first plot."""
