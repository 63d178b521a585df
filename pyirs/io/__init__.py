"""Users' channel and position files. Internal: import the public names from ``pyirs``."""
