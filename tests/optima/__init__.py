"""Checks lifedist's fits against a SciPy search and mpmath. Only `verdicts` touches lifedist."""
