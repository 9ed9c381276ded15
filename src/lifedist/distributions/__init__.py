"""The laws: one file per family, and what they have in common."""
