"""The compiled Newton optimiser, and its search for the best maximum.

The core is `optimiser.py`, which maximises from one start, and `steps.py`, which computes one step of that.
It moves in the `coordinates.py` of the parameters, within a `box.py` of limits. `compiled.py` compiles an
objective and runs the optimiser on a batch of samples, whose data it reaches through `calls.py`.

`search.py` chooses further starts, from profiles (`scan.py`) and from scattered points (`scatter.py`). It
sets aside the runs that head for an infinite likelihood (`singularities.py`). `solver.py` is the entry point,
and turns the best run into an estimate with a status and a message (`explanations.py`).
"""
