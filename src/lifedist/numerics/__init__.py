"""Numerical tools that know no law: special functions, quadrature, derivatives and compiled code."""
