"""A law's formulas as graphs, from text to a stable formula with exact derivatives.

1. Text. `parser` turns "1 - exp(-a*x)" into a function that calls NumPy, like a law written in Python.
2. Graph. `tracing` calls that function with symbols in place of x and the parameters. Each operation on a
   symbol makes a `Node` of `expressions`, so the result is the formula's graph.
3. Rewriting. `stabilise` turns the graph into one that neither cancels nor overflows, using the signs that
   `ranges` can prove.
4. Derivatives. `derivatives` applies the chain rule to a graph, and gives another graph.
5. Numbers. `evaluation` computes a graph with NumPy; the package `compiler` turns it into LLVM code.

`expressions` and `derivatives` hold the core idea. The other files build larger functions from the graph's
few operations: `numpy_functions` and `special` closed forms, `recurrences` loops, `incomplete_series` the
gamma and beta tails, and `quantiles` the inverse of a distribution function.
"""
