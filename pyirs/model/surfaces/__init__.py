"""One file per kind of surface. Importing them here enters each in ``Surface.kinds``. Internal."""

from pyirs.model.surfaces import active, connected, element, passive, star

__all__ = ["active", "connected", "element", "passive", "star"]
