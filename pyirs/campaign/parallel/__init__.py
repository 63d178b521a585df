"""Where batches run: pools, worker processes, CPUs and signals. Internal."""
