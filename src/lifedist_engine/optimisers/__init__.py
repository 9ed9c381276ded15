"""Maximising an objective over a law's parameters, for a batch of samples."""
