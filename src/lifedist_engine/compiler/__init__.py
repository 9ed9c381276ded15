"""Machine code, by two routes.

A traced formula becomes LLVM code directly, for vectors of eight floats, whose elements are called lanes:

1. `lowering` replaces exp, log and the other functions in its graph by arithmetic.
2. `codegen` writes the graph as the text of LLVM loops over the data.
3. `kernels` runs these steps for a formula and its derivatives, compiles the text and caches the result.

Hand-written kernels, such as the optimiser and the papers' EM algorithms, go through Numba. `jit` has the
decorators. Only `numba_internals` touches Numba's private interface.
"""
