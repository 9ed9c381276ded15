"""Machine code: from traced formulas through LLVM, and from hand-written kernels through Numba."""
