"""The compiled Newton optimiser, and its search for the best maximum."""
