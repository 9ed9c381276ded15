"""The estimators: one file per method, and the compiled kernels."""
