"""Fitting several models to real data, in a run and in `lifedist fit`."""
