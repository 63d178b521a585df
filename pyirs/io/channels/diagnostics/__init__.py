"""What to tell a user whose mapping does not fit, or whose units look wrong. Internal."""
