"""Figures. Importing a module here loads matplotlib. Internal."""
