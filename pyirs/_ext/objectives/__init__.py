"""From rates to one number: one kernel per objective."""
