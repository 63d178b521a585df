"""From the surfaces' variables to the channels: one kernel per kind."""
