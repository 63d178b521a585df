"""Measured hardware: elements, coupling and antenna patterns. Internal."""
