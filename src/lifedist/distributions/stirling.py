"""The public name of the Stirling series of the beta Weibull-geometric paper."""

from lifedist.papers.bwg.stirling import series_moment, stirling_polynomial

__all__ = ["series_moment", "stirling_polynomial"]
