"""Speed and memory, as ratios taken in one run. ``python -m benchmarks [NAME ...]`` prints Markdown tables."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
