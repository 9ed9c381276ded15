"""Numerical methods on NumPy arrays, from which the laws are written.

`logspace` has elementary functions that keep their digits, and `incomplete` the gamma and beta tails. Both
also work on the nodes of a traced formula. `incomplete_gamma` is for kernels that Numba compiles.

`tails` integrates a far tail by a fixed rule, `quadrature` integrates over a whole support adaptively, and
`bisection` inverts a distribution function.
"""
