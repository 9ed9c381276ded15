"""Maximising an objective over a law's parameters, for a batch of samples.

An `Objective` (`objective.py`) and `FitOptions` go in, and `Estimates` come out (`records.py`). There are two
optimisers, each entered through its `solver.py`: `newton` is compiled and uses exact derivatives, and
`finite_differences`, which is Newton's method too, takes over where there are none. Both search a large
sample in a thinned form (`thinning.py`), and both explain a fit in the sentences of `wording.py`.
"""
