"""Formulas as graphs: reading, tracing, rewriting for accuracy, and differentiating them."""
