"""What one process does for a trial: it builds the point, draws the channels and solves. Internal."""
