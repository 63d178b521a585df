"""The climb, and what it climbs."""
