"""The general engine: recorded criteria, compiled with their derivatives, under one optimiser."""
