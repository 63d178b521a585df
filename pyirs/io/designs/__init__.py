"""The designs that ``pyirs solve`` finds, and their files. Internal."""
