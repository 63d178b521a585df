"""Users' tables of positions. Internal."""
