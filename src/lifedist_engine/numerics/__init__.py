"""Special functions, quadrature and root finding, on arrays."""
