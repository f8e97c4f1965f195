"""Run a script from the repository's root, as in `python -m bench.peers.chain`."""

import os

# Every peer gets one thread, as markovfield does in these comparisons.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS"):
    os.environ[name] = "1"
os.environ["MPLBACKEND"] = "Agg"
