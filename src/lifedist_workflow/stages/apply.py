"""Fitting an application's models to its data."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from lifedist.diagnostics.goodness import distances, information_criteria, ks_p_value
from lifedist.diagnostics.likelihood_ratio import likelihood_ratio
from lifedist.distributions.registry import family
from lifedist.estimators.fitting import Fit, count_free, fit
from lifedist.estimators.samples import DataError
from lifedist_engine.formulas.parser import Formula
from lifedist_workflow.applications.cautions import cautions, slowness
from lifedist_workflow.applications.inference import Inference
from lifedist_workflow.applications.ranking import criteria, has_estimate, is_maximum
from lifedist_workflow.config.application import AT_PRINTED, ENDS, NORMAL, Application, DataSet, FittedModel
from lifedist_workflow.datafiles.layout import AS_KEYS, ROLES, Layout
from lifedist_workflow.datafiles.lifetimes import Lifetimes, read_lifetimes
from lifedist_workflow.printed.labels import names_for
from lifedist_workflow.stages import storage

Row = dict[str, Any]

_SCHEMA = pa.schema(
    {
        "data": pa.string(),
        "model": pa.string(),
        "status": pa.string(),
        "message": pa.string(),
        "quantity": pa.string(),
        "value": pa.float64(),
        "se": pa.float64(),
        "reading": pa.string(),
        "warnings": pa.list_(pa.string()),
    }
)
# Only for an application that has intervals. They are filled in the rows of the ends.
_OF_INTERVALS = pa.schema({"level": pa.float64(), "interval": pa.string()})


def read_data(application: Application, data: DataSet) -> Lifetimes:
    layout = Layout(**data.layout.model_dump())
    others = {role: getattr(data, role) for role in ROLES}
    return read_lifetimes(
        data.file, data.columns, dimension=application.dimension, layout=layout, spell=AS_KEYS, **others
    )


def apply(application: Application, output: str) -> None:
    """Write a row per data set, model and quantity; a likelihood-ratio test is a model called "A vs B"."""
    rows = []
    for data in application.available():
        sample = read_data(application, data)
        for note in sample.notes:
            print(f"{sample.path}: {note}")
        for row in _fit_all(application, data, sample):
            warnings = [*sample.warnings, *row["warnings"]]
            rows.append(row | {"data": data.name, "reading": sample.reading, "warnings": warnings})
    schema = pa.unify_schemas([_SCHEMA, _OF_INTERVALS]) if application.has_intervals else _SCHEMA
    storage.write(output, pa.Table.from_pylist(rows, schema))


def _fit_all(application: Application, data: DataSet, sample: Lifetimes) -> Iterator[Row]:
    fits = {model.name: _fit(model, application.inference(model), sample) for model in application.models}
    for model in application.models:
        yield from _rows_of_fit(application, data, model, fits[model.name], sample)
    if application.normal and not sample.is_complete:
        yield from _rows(NORMAL, "failed", "this yardstick needs a complete sample", {"loglik": math.nan}, {})
    elif application.normal:
        yield from _rows(NORMAL, "converged", "", _normal_fit(sample), {})
    for null, full in application.tests:
        yield from _ratio_test(f"{null} vs {full}", fits[null], fits[full])


def _rows_of_fit(
    application: Application, data: DataSet, model: FittedModel, found: Fit, sample: Lifetimes
) -> Iterator[Row]:
    name, values = model.name, _values(found, sample)
    warnings = cautions(name, found, sample.x, sample.keywords.get("upper"))
    warnings += slowness(name, found, sample.is_complete)
    of_ends: dict[str, Row] = {}
    if application.has_intervals:
        try:
            intervals = application.inference(model).intervals(name, found, sample.x, **sample.keywords)
        except ValueError as error:
            raise ValueError(f"{name} on {data.name}: {error}") from None
        warnings += intervals.warnings
        for target, ends in intervals.ends.items():
            for prefix, end in zip(ENDS, ends, strict=True):
                values.setdefault(prefix + target, end)
                of_ends[prefix + target] = {"level": intervals.level, "interval": intervals.kinds[target]}
    values |= _further_quantities(application.quantities, values, found, sample)
    values |= _at_printed_point(application, data, name, found, sample)
    for row in _rows(name, found.status, found.message, values, found.se, warnings):
        yield row | of_ends.get(row["quantity"], {})


def _fit(model: FittedModel, inference: Inference, sample: Lifetimes) -> Fit:
    keywords = sample.keywords | model.options
    keywords |= inference.keywords(family(model.distribution), model.found_method)
    if model.bounds:
        keywords["bounds"] = model.bounds
    try:
        return fit(model.distribution, sample.x, model.method or None, model.fixed, **keywords)
    except DataError as fault:
        raise ValueError(f"{sample.place(fault.row)}: {fault.cause}") from None


def _values(found: Fit, sample: Lifetimes) -> dict[str, float]:
    """The estimates, followed by the measures of fit. A parameter hides a measure of the same name."""
    measures = {"loglik": found.loglik, **criteria(found), "n": found.n, **_distances(found, sample)}
    values = found.params | found.estimands
    for name, value in measures.items():
        values.setdefault(name, value)
    return values


def _further_quantities(
    formulas: dict[str, str], values: dict[str, float], found: Fit, sample: Lifetimes
) -> dict[str, float]:
    """Those of the application's formulas for which this model has all the names."""
    units = sample.keywords.get("count", 1)
    known = dict(values)
    known["sum_x"] = float(np.sum(units * sample.x.T))
    known["sum_x2"] = float(np.sum(units * sample.x.T**2))
    # A paper's own formulas may use the AIC of a fit that is no maximum.
    known.update(information_criteria(found.loglik, count_free(found), found.n))
    known.update(found.params)  # a parameter hides any other value of its name
    quantities = {}
    for quantity, text in formulas.items():
        formula = Formula(text)
        if formula.names <= known.keys():
            quantities[quantity] = formula(known)
            known[quantity] = quantities[quantity]
    return quantities


def _rows(
    model: str,
    status: str,
    message: str,
    values: dict[str, float],
    se: dict[str, float],
    warnings: Sequence[str] = (),
) -> Iterator[Row]:
    for quantity, value in values.items():
        yield {
            "model": model,
            "status": status,
            "message": message,
            "quantity": quantity,
            "value": float(value),
            "se": se.get(quantity, math.nan),
            "warnings": warnings,
        }


def _ratio_test(name: str, null: Fit, full: Fit) -> Iterator[Row]:
    test = likelihood_ratio(null, full)
    values = {"statistic": test.statistic, "df": test.df, "p_value": test.p_value}
    status = next((found.status for found in (full, null) if not has_estimate(found)), "converged")
    message = test.warning
    not_maxima = [found for found in (full, null) if has_estimate(found) and not is_maximum(found)]
    if not_maxima:
        status = "failed"
        message = f"the test needs likelihood maxima, which {not_maxima[0].method} does not give"
        values |= {"statistic": math.nan, "p_value": math.nan}
    return _rows(name, status, message, values, {})


def _distances(found: Fit, sample: Lifetimes) -> dict[str, float]:
    """The distances of the sample from the fit. Pairs get a K-S test of each of the law's projections."""
    if not (sample.is_complete and has_estimate(found)):
        return {}
    count = sample.keywords.get("count")
    if sample.x.ndim == 1:
        measured = distances(found.law, sample.x, count)
        return measured._asdict() | {"ks_p": ks_p_value(measured.ks, found.n)}
    values: dict[str, float] = {}
    for name, (law, x) in found.law.projections(sample.x).items():
        statistic = distances(law, x, count).ks
        values |= {f"ks_{name}": statistic, f"ks_{name}_p": ks_p_value(statistic, found.n)}
    return values


def _at_printed_point(
    application: Application, data: DataSet, model: str, found: Fit, sample: Lifetimes
) -> dict[str, float]:
    """The paper's estimates and their log-likelihood. Any that it does not print are at their best values."""
    cells = application.printed.fits() if application.printed else []
    names = [*found.params, *found.estimands, *application.quantities]
    point = {}
    for cell in cells:
        if cell.is_in(data=data.name, model=model) and not cell.damaged:
            name, *others = names_for(cell.quantity, names) or [""]
            if name in found.params and not others:
                point[name] = cell.value
    if all(name in found.fixed for name in point):
        return {}
    try:
        at_point = fit(found.distribution, sample.x, "mle", point | found.fixed, **sample.keywords)
    except ValueError:  # a printed value outside its domain
        return {}
    values = {"loglik": at_point.loglik, "missing": count_free(at_point)}
    if has_estimate(at_point):
        values.update(at_point.params)
    return {AT_PRINTED + name: value for name, value in values.items()}


def _normal_fit(sample: Lifetimes) -> dict[str, float]:
    """The normal law's maximum log-likelihood, −n/2 (d ln(2πe) + ln det S), and its information criteria.

    S is the covariance matrix of the sample, with divisor n, and d its dimension.
    """
    x = sample.x.reshape(len(sample.x), -1)
    units = sample.keywords.get("count", np.ones(len(x)))
    n = int(units.sum())
    dimension = x.shape[1]
    covariance = np.atleast_2d(np.cov(x, rowvar=False, ddof=0, aweights=units))
    loglik = -n / 2 * (dimension * math.log(2 * math.pi * math.e) + np.linalg.slogdet(covariance)[1])
    free = dimension + dimension * (dimension + 1) // 2  # the means and the covariances
    return {"loglik": loglik, **information_criteria(loglik, free, n), "n": n}
