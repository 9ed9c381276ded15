"""Judging a fit to real data: goodness of fit, likelihood ratios, and estimates that assume no law."""
