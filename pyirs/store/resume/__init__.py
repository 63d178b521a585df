"""Decides whether a scenario may go on with the trials that a file holds. Internal."""
