"""`fit` and `fit_many`."""

import math
import pickle
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.batch import Estimation, Fits
from lifedist.estimators.estimands import check_name, estimand
from lifedist.estimators.lookup import find_method
from lifedist.estimators.samples import DataError, as_numbers, as_samples, faults
from lifedist_engine.names import choose
from lifedist_engine.optimisers.records import STATUS_NAMES
from lifedist_engine.types import Array

if TYPE_CHECKING:
    import pandas as pd

# The columns of `fit_many` beside those of the parameters and the estimands.
_COLUMNS = ("loglik", "status", "iterations", "message")


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `fit`. Look at its `status` first.

    Attributes
    ----------
    distribution, method : str
        What was fitted, and how.
    params, se : dict
        The estimates and their standard errors, by name. Without an estimate, `params` is only the best
        point that was reached. `se` has those of the estimands too. Whatever its status is, `bayes` gives
        every value that can be trusted, and NaN for the others.
    cov : ndarray
        The inverse observed information, in the order of `params`. It is NaN, as is `se`, for a fixed
        parameter and for one on the edge of its domain. For `bayes` it is the posterior covariance.
    loglik : float
        The log-likelihood at `params`, without the combinatorial constant of a censored sample.
    status : str
        `converged` and `boundary` come with an estimate; `no_maximum`, `not_converged` and `failed` do not.
    iterations : int
        The number of the optimiser's steps.
    message : str
        The reason for the status, or a remark on the estimate.
    fixed : dict
        The parameters that were held.
    n : int
        The number of units on test, withdrawn ones included.
    intervals : dict
        The lower and the upper end of each interval that the method returned.
    estimands, formulas : dict
        The estimate and the formula of each estimand, by name.
    options : dict
        The options that the method was given.

    Examples
    --------
    >>> import lifedist
    >>> result = lifedist.fit("exponential", [1, 2, 3, 6])
    >>> result.status, round(result.loglik, 3), round(result.aic, 3)
    ('converged', -8.394, 18.789)
    >>> round(result.law.median(), 3)
    2.079
    """

    distribution: str
    method: str
    params: dict[str, float]
    se: dict[str, float]
    cov: Array
    loglik: float
    status: str
    iterations: int
    message: str
    fixed: dict[str, float]
    n: int
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    estimands: dict[str, float] = field(default_factory=dict)
    formulas: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def aic(self) -> float:
        """Akaike's information criterion, 2k - 2 loglik for k free parameters."""
        return 2 * count_free(self) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, k ln n - 2 loglik for k free parameters."""
        return math.log(self.n) * count_free(self) - 2 * self.loglik

    @property
    def maximises_likelihood(self) -> bool:
        """Whether its method maximises the likelihood, as it must for AIC and BIC to rank the fit."""
        return find_method(self._family, self.method or None).maximises_likelihood

    @property
    def law(self) -> Law:
        """The fitted law."""
        return self._family(**self.params)

    @cached_property
    def _family(self) -> type[Law]:
        return registry.family(self.distribution)

    def __getstate__(self) -> dict[str, Any]:
        """A law that a formula defines is pickled along, since another process may not know its name."""
        state = dict(vars(self))
        state.pop("_family", None)
        with suppress(ValueError):
            if hasattr(self._family, "definition"):
                state["_family"] = self._family
        try:
            pickle.dumps(self.options)
        except (pickle.PicklingError, AttributeError, TypeError):
            # An option of a user's method may be any object, and must not keep the fit from being saved.
            del state["options"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A fit that an earlier release pickled lacks these.
        vars(self).update({"intervals": {}, "estimands": {}, "formulas": {}, "options": {}} | state)


def count_free(result: Fit) -> int:
    return len(result.params) - len(result.fixed)


def fit(
    distribution: str,
    x: ArrayLike,
    method: str | None = None,
    fixed: Mapping[str, float] | None = None,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    count: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    estimands: Mapping[str, str] | None = None,
    **options: Any,
) -> Fit:
    """Fit a law to one sample, and return a `Fit`. `fit_many` does the same for many samples at once.

    Parameters
    ----------
    distribution : str
        The name of a built-in or registered law, or `scipy.NAME`.
    x : array_like
        The sample, of shape (n,), or (n, 2) for a bivariate law.
    method : str, optional
        One of the law's own methods, or `mle`, `mps`, `ls`, `wls`, `cvm`, `ad`, `rad`, `lad`, `ad2r`, `ad2l`,
        `ad2`, `percentile` or `bayes`. The default maximises the likelihood.
    fixed : dict, optional
        Parameters that are held at given values.
    event : array_like, optional
        1 for a failure and 0 for a right-censored time.
    removed : array_like, optional
        The number of survivors that are withdrawn at each time.
    bounds : dict, optional
        The lowest and the highest value of parameters; None is no bound. A fit on a bound has the status
        `boundary`.
    count : array_like, optional
        The number of units in each row.
    upper : array_like, optional
        The row's failure lies in (x, upper]. It is left-censored if x = 0, and right-censored if `upper` is
        infinite or NaN.
    entry : array_like, optional
        The time from which each unit was observed.
    estimands : dict, optional
        Further quantities to estimate, by name. Each is a formula in the parameters and in the law's `sf`,
        `cdf`, `pdf`, `hazard`, `ppf`, `mean` and `median`. Its standard error is by the delta method, unless
        the method gives its own.
    **options
        The method's options, such as `start` and `max_iterations`. The search for the best optimum is
        thorough unless `search=False`. `bayes` needs a `prior`, and takes `loss`, `interval` and `level`.

    Raises
    ------
    ValueError
        If the data or an option cannot be used. The message names the cause and the row, counted from 1.

    Examples
    --------
    The estimate of an exponential scale is the total time on test over the number of failures.

    >>> import lifedist
    >>> result = lifedist.fit("exponential", [1, 2, 3, 6], event=[1, 1, 1, 0])
    >>> round(result.params["scale"], 4), round(result.se["scale"], 4)
    (4.0, 2.3094)

    The B10 life, by which a tenth of the units have failed, is -ln 0.9 times the scale.

    >>> result = lifedist.fit("exponential", [1, 2, 3, 6], estimands={"B10": "ppf(0.1)"})
    >>> round(result.estimands["B10"], 4), round(result.se["B10"], 4)
    (0.3161, 0.158)
    """
    family = registry.family(distribution)
    held = family.check_values(fixed or {})
    batch = _shaped(family, x, "x", ("n",))[None]
    keywords = {"bounds": bounds, "count": count, "upper": upper, "entry": entry, "estimands": estimands}
    fits, given = _solve(family, batch, method, held, event, removed, keywords, options, single=True)
    found = fits.estimates
    return Fit(
        distribution=family.name,
        method=fits.estimation.method.name,
        params={name: float(fits.values[name][0]) for name in family.names()},
        se={name: float(column[0]) for name, column in fits.errors.items()},
        cov=found.cov[0],
        loglik=float(found.loglik[0]),
        status=STATUS_NAMES[found.status[0]],
        iterations=int(found.iterations[0]),
        message=found.messages.get(0, ""),
        fixed=held,
        n=int(fits.samples.units.sum()),
        intervals={
            name: (float(low[0]), float(high[0])) for name, (low, high) in fits.returned_ends().items()
        },
        estimands={name: float(fits.values[name][0]) for name in fits.estimation.estimands},
        formulas=dict(fits.estimation.estimands),
        options=given,
    )


def fit_many(
    distribution: str,
    samples: ArrayLike,
    method: str | None = None,
    fixed: Mapping[str, float] | None = None,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    count: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    estimands: Mapping[str, str] | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Fit a law to every row of `samples`, whose shape is (replicates, n), or (replicates, n, 2).

    `distribution`, `method`, `fixed`, `bounds`, `estimands` and the `options` are as in `fit`, but the search
    for the best optimum is as thorough as there only with `search=True`. `event`, `removed`, `count`, `upper`
    and `entry` have a row for each sample, or one row that all samples share.

    The result has a row for each sample, with the parameters and estimands, `se_<name>`, `loglik`, `status`,
    `iterations` and `message`, and with `low_<name>` and `high_<name>` if the method returns them.

    Examples
    --------
    >>> import lifedist
    >>> fits = lifedist.fit_many("exponential", [[1, 2, 3, 6], [2, 2, 4, 12]])
    >>> fits[["scale", "se_scale", "status"]].round(3)
       scale  se_scale     status
    0    3.0       1.5  converged
    1    5.0       2.5  converged
    """
    import pandas as pd

    family = registry.family(distribution)
    held = family.check_values(fixed or {})
    batch = _shaped(family, samples, "samples", ("replicates", "n"))
    keywords = {"bounds": bounds, "count": count, "upper": upper, "entry": entry, "estimands": estimands}
    fits, _ = _solve(family, batch, method, held, event, removed, keywords, options, single=False)
    found, columns = fits.estimates, fits.columns()
    if fits.estimation.method.is_built_in:
        columns |= found.extras
    for name, (low, high) in fits.returned_ends().items():
        columns |= {f"low_{name}": low, f"high_{name}": high}
    messages, codes = fits.message_codes()
    return pd.DataFrame(
        {
            **columns,
            "status": pd.array(STATUS_NAMES, dtype="str").take(found.status),
            "iterations": found.iterations,
            "message": pd.array(messages, dtype="str").take(codes),
        }
    )


def _shaped(family: type[Law], values: ArrayLike, what: str, axes: tuple[str, ...]) -> Array:
    x = as_numbers(values, what)
    last = (family.dimension,) if family.dimension > 1 else ()
    if x.ndim != len(axes) + len(last) or x.shape[len(axes) :] != last:
        expected = ", ".join(map(str, axes + last))
        raise DataError(f"{what} must have shape ({expected}) for {family.name}, not {x.shape}")
    return x


def _solve(
    family: type[Law],
    x: Array,
    method_name: str | None,
    fixed: dict[str, float],
    event: ArrayLike | None,
    removed: ArrayLike | None,
    keywords: dict[str, Any],
    given: dict[str, Any],
    single: bool,
) -> tuple[Fits, dict[str, Any]]:
    """The fits, and those of the method's options that the caller set."""
    # A user's method may have an option named like one of the keywords, and then keeps it.
    option_names = {"bounds", *(name.lower() for name in find_method(family, method_name).options)}
    keywords = {name: value for name, value in keywords.items() if value is not None}
    given |= {name: value for name, value in keywords.items() if name in option_names}
    data = {name: value for name, value in keywords.items() if name not in option_names}
    estimands = _checked_estimands(family, data.pop("estimands", {}))
    samples = as_samples(family, x, event, removed, **data)

    method = find_method(family, method_name, samples.failed is not None)
    thorough = {"search": True} if single and "search" in method.options else {}
    options = method.check_options(family, thorough | given)
    if method.is_built_in and (both := fixed.keys() & options.get("bounds", {}).keys()):
        raise ValueError(f"{min(both)} is fixed, and so cannot be bounded")
    if unfit := faults(family, samples, len(family.parameters) - len(fixed), method.has_prior):
        first = min(unfit)
        raise DataError(unfit[first].cause, unfit[first].row, None if single else first)

    fits = Estimation(family, method, fixed, options, estimands).fit_valid(samples)
    if not method.is_built_in:
        for note in [*fits.estimates.notes, *fits.notes_on_unused_keys(method.name)]:
            warnings.warn(note, stacklevel=3)
    names = [choose("option", key, options) for key in given]
    return fits, {name: options[name] for name in names}


def _checked_estimands(family: type[Law], estimands: Any) -> dict[str, str]:
    if not isinstance(estimands, Mapping) or not all(
        isinstance(text, str) for pair in estimands.items() for text in pair
    ):
        raise ValueError(
            f"estimands must be formulas by name, as in {{'B10': 'ppf(0.1)'}}, not {estimands!r}"
        )
    for name, text in estimands.items():
        try:
            check_name(name, [*_COLUMNS, *family.names(), *(estimands.keys() - {name})])
            estimand(family, text)
        except ValueError as error:
            raise ValueError(f"estimand {name}: {error}") from None
    return dict(estimands)
