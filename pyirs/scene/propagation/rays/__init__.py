"""Channels from Sionna RT. Only ``backend`` imports it, and only on first use."""
