"""The slower optimiser, for laws that cannot be traced and objectives that are not smooth."""
