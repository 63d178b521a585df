"""Users' channel files. Internal."""
