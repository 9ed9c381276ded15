"""Newton's method on finite differences, for laws that cannot be traced and objectives that are not smooth.

It fits one sample at a time, and needs only the values of that sample's objective (`sample_objective.py`).
The core is `optimiser.py`, which maximises from one start. It moves in the
`coordinates.py` of the free parameters, in which `support_ends.py` replaces a threshold by its distance from
the data.

`starting.py` chooses the first start, and `search.py` the further ones. `solver.py` is the entry point, and
turns the best run into an estimate with a status and a message.
"""
