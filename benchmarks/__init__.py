"""Speed, memory and accuracy measurements. Run each as `python -m benchmarks.NAME`."""

import os

# Peers must be held to one core too, and BLAS reads this when numpy is first imported.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
