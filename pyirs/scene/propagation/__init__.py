"""Losses and fading. Internal."""
