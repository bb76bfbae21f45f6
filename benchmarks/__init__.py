"""The benchmarks, one a module. Run them with ``python -m benchmarks`` from the checkout."""

import os

# The matrices are tiny, and BLAS threads would only fight the nodes for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
