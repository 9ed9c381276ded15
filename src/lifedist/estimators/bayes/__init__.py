"""Bayes estimates, by deterministic importance sampling. `docs/reference/bayes.md` describes the method.

`method.py` declares the options, which `prior.py` and `losses.py` read. `posterior.py` is the density that is
integrated, and `exploration.py` finds its modes and follows its ridges. `summaries.py` turns weighted points
into estimates with their errors, `trust.py` judges those errors, and `solver.py` spends more points
where that helps.
"""
