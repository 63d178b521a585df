"""Solutions and realizations as the arrays of a table, and back. Internal."""
