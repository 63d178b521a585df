"""The results file and its journal on disk. Internal."""
