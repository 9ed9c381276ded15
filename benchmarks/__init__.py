"""`make bench`: lifedist against its peers, in the same run and on the same samples."""

import os

# Before NumPy loads: the peers get one core too, and idle BLAS threads would only slow them.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
