"""Speed, memory and accuracy measurements. `python -m benchmarks.NAME --write` updates the docs."""

import os

# Peers must be held to one core too, and BLAS reads this when numpy is first imported.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
