"""The results file: its format, its journal, and what may be resumed. Internal."""
