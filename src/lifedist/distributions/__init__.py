"""The base classes of all laws, the standard laws, and the registry that finds a law by its name.

Each base class extends the one before it:

law           Law: named parameters and sampling, in any dimension
functions     DistributionFunctions: pdf, cdf, ppf and the like, from the few formulas that a family gives
properties    Properties: moments, entropies and residual lives, by quadrature
univariate    Univariate: the class that a new law extends. Its docstring says what a subclass must give

The standard laws are in exponential, weibull, gamma, lognormal and loglogistic, and the papers' laws are in
lifedist.papers. formula_law makes a family from the text of a formula, and scipy_law from a law of SciPy's.

The members of a law come in one order: name, parameters, other class attributes, support, _logpdf, _cdf or
_logcdf, _logsf, _hazard, _ppf or _quantile, from_uniforms, start, further public methods, private helpers.
"""
