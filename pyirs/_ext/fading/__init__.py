"""The sum over paths that turns them into channel matrices."""
