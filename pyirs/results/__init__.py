"""Stored trials as arrays, statistics, tables and exports. Internal."""
