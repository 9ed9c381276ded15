"""Comparing a paper's printed numbers with ours."""
