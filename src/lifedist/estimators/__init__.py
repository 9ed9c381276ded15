"""Estimators for any law.

`fitting` has `fit` and `fit_many`. They turn their arguments into `samples`, `lookup` the `method`, and run
it on the `batch`. A method is a paper's own, a user's `custom` function, or one of the `criteria`, which
`general` maximises with the engine. It takes `starting_values`, the sub-models of `nesting`, and the effort
that a `pilot` study finds necessary. `estimands` are functions of the fitted law.
"""
