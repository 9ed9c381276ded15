"""`fit` and `fit_many`, the criteria that they optimise, and where they start."""
