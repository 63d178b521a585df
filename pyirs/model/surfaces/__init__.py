"""One file per kind of surface. Internal."""
