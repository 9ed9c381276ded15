"""Fitting an application's models to its data."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa

from lifedist.diagnostics.goodness import distances, information_criteria, ks_p_value
from lifedist.diagnostics.likelihood_ratio import likelihood_ratio
from lifedist.estimators.fitting import Fit, count_free, fit
from lifedist.estimators.samples import DataError
from lifedist_engine.formulas.parser import Formula
from lifedist_workflow.applications.cautions import cautions, slowness
from lifedist_workflow.applications.ranking import criteria, has_estimate, is_maximum
from lifedist_workflow.config.application import AT_PRINTED, NORMAL, Application, DataSet, FittedModel
from lifedist_workflow.datafiles.layout import ROLES, Layout
from lifedist_workflow.datafiles.lifetimes import Lifetimes, read_lifetimes
from lifedist_workflow.stages import storage

Row = dict[str, Any]

_SCHEMA = pa.schema(
    dict.fromkeys(("data", "model", "status", "message", "quantity"), pa.string())
    | {"value": pa.float64(), "se": pa.float64(), "reading": pa.string(), "warnings": pa.list_(pa.string())}
)
_KEYS_OF_FLAGS = (
    {"column": "columns"}
    | {role: role for role in ROLES}
    | {field.name: f"layout.{field.name}" for field in fields(Layout)}
)


def read_data(application: Application, data: DataSet) -> Lifetimes:
    layout, others = Layout(**data.layout.model_dump()), {role: getattr(data, role) for role in ROLES}
    try:
        return read_lifetimes(
            data.file, data.columns, dimension=application.dimension, layout=layout, **others
        )
    except ValueError as error:
        raise ValueError(_with_keys(str(error))) from None


def _with_keys(message: str) -> str:
    """With the keys of a data set in place of the flags of `lifedist fit`."""
    message = re.sub(r"--column ('[^']*'|\S+) --column ('[^']*'|[^\s,;]+)", r"--column [\1, \2]", message)
    message = message.replace("(twice for pairs)", "(two for pairs)")
    flag = rf"(?<!\S)--({'|'.join(_KEYS_OF_FLAGS)})\b"
    return re.sub(flag, lambda found: f"{_KEYS_OF_FLAGS[found[1]]}:", message)


def apply(application: Application, output: str) -> None:
    """Write a row per data set, model and quantity; a likelihood-ratio test is a model called "A vs B"."""
    rows = []
    for data in application.available():
        sample = read_data(application, data)
        for note in sample.notes:
            print(f"{sample.path}: {note}")
        for row in _fit_all(application, data, sample):
            warnings = [*map(_with_keys, sample.warnings), *row["warnings"]]
            rows.append(row | {"data": data.name, "reading": sample.reading, "warnings": warnings})
    storage.write(output, pa.Table.from_pylist(rows, _SCHEMA))


def _fit_all(application: Application, data: DataSet, sample: Lifetimes) -> Iterator[Row]:
    units = sample.keywords.get("count", 1)
    of_data = {"sum_x": float(np.sum(units * sample.x.T)), "sum_x2": float(np.sum(units * sample.x.T**2))}
    fits = {model.name: _fit(model, sample) for model in application.models}
    for name, found in fits.items():
        values = {"loglik": found.loglik, **criteria(found), "n": found.n} | _distances(found, sample)
        values = found.params | values | found.params
        # A paper's own formulas may use the AIC of a fit that is no maximum.
        known = (
            values | of_data | information_criteria(found.loglik, count_free(found), found.n) | found.params
        )
        for quantity, text in application.quantities.items():
            formula = Formula(text)
            if formula.names <= known.keys():
                values[quantity] = known[quantity] = formula(known)
        values |= _at_printed_point(application, data, name, found, sample)
        warnings = cautions(name, found, sample.x, sample.keywords.get("upper"))
        warnings += slowness(name, found, sample.is_complete)
        yield from _rows(name, found.status, found.message, values, found.se, warnings)
    if application.normal and not sample.is_complete:
        yield from _rows(NORMAL, "failed", "this yardstick needs a complete sample", {"loglik": math.nan}, {})
    elif application.normal:
        yield from _rows(NORMAL, "converged", "", _normal_fit(sample), {})
    for null, full in application.tests:
        yield from _test(f"{null} vs {full}", fits[null], fits[full])


def _fit(model: FittedModel, sample: Lifetimes) -> Fit:
    keywords = sample.keywords | model.options
    if model.bounds:
        keywords["bounds"] = model.bounds
    try:
        return fit(model.distribution, sample.x, model.method or None, model.fixed, **keywords)
    except DataError as fault:
        raise ValueError(f"{sample.place(fault.row)}: {fault.cause}") from None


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


def _test(name: str, null: Fit, full: Fit) -> Iterator[Row]:
    test = likelihood_ratio(null, full)
    values = {"statistic": test.statistic, "df": test.df, "p_value": test.p_value}
    status = next((found.status for found in (full, null) if not has_estimate(found)), "converged")
    message = test.warning
    if other := next((f for f in (full, null) if has_estimate(f) and not is_maximum(f)), None):
        status, message = "failed", f"the test needs likelihood maxima, which {other.method} does not give"
        values |= {"statistic": math.nan, "p_value": math.nan}
    return _rows(name, status, message, values, {})


def _distances(found: Fit, sample: Lifetimes) -> dict[str, float]:
    """Of the sample from the fit; for pairs, K-S tests of each quantity whose law follows from the fit."""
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
    printed = {
        cell.quantity.lower(): cell.value
        for cell in cells
        if cell.is_in(data=data.name, model=model) and not cell.damaged
    }
    point = {name: printed[name.lower()] for name in found.params if name.lower() in printed}
    if not point.keys() - found.fixed.keys():
        return {}
    try:
        there = fit(found.distribution, sample.x, "mle", point | found.fixed, **sample.keywords)
    except ValueError:  # a printed value outside its domain
        return {}
    values = {"loglik": there.loglik, "missing": count_free(there)} | (
        there.params if has_estimate(there) else {}
    )
    return {AT_PRINTED + name: value for name, value in values.items()}


def _normal_fit(sample: Lifetimes) -> dict[str, float]:
    x = sample.x.reshape(len(sample.x), -1)
    units = sample.keywords.get("count", np.ones(len(x)))
    n, dimension = int(units.sum()), x.shape[1]
    spread = np.atleast_2d(np.cov(x, rowvar=False, ddof=0, aweights=units))
    loglik = -n / 2 * (dimension * math.log(2 * math.pi * math.e) + np.linalg.slogdet(spread)[1])
    return {"loglik": loglik, **information_criteria(loglik, dimension * (dimension + 3) // 2, n), "n": n}
