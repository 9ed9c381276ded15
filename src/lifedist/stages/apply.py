"""Fitting an application's models to its data."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from lifedist.config.application import NORMAL, OF_FITS, PRINTED_KEYS, Application, DataSet
from lifedist.datafiles.layout import Layout
from lifedist.datafiles.lifetimes import Lifetimes, read_lifetimes
from lifedist.datafiles.printed import read_printed
from lifedist.estimators.checks import DataError
from lifedist.estimators.fitting import Fit, fit
from lifedist.estimators.goodness import ks_test
from lifedist.estimators.inference import likelihood_ratio
from lifedist.estimators.records import USED_STATUSES
from lifedist.numerics.formula import Formula
from lifedist.stages import storage

Row = dict[str, Any]


def read_data(application: Application, data: DataSet) -> Lifetimes:
    layout = Layout(**data.layout.model_dump())
    return read_lifetimes(
        data.file, data.columns, data.event, data.removed, dimension=application.dimension, layout=layout
    )


def apply(application: Application, output: str) -> None:
    """Write a row per data set, model and quantity; a likelihood-ratio test is a model called "A vs B"."""
    rows = [
        {"data": data.name, **row} for data in application.available() for row in _fit_all(application, data)
    ]
    storage.write(output, pa.Table.from_pylist(rows))


def _fit_all(application: Application, data: DataSet) -> Iterator[Row]:
    sample = read_data(application, data)
    for note in sample.notes:
        print(f"{sample.path}: {note}")
    of_data = {"sum_x": float(sample.x.sum()), "sum_x2": float(np.square(sample.x).sum())}
    fits = {}
    for model in application.models:
        try:
            found = fit(
                model.distribution,
                sample.x,
                model.method or None,
                model.fixed,
                sample.event,
                sample.removed,
                **model.options,
            )
        except DataError as fault:
            raise ValueError(f"{sample.place(fault.row)}: {fault.cause}") from None
        fits[model.name] = found
        values = found.params | {name: getattr(found, name) for name in (*OF_FITS, "n")}
        for name, formula in ((name, Formula(text)) for name, text in application.quantities.items()):
            if formula.names <= (values | of_data).keys():
                values[name] = formula(values | of_data)
        values |= _distances(found, sample) | _at_printed_point(application, data, model.name, found, sample)
        yield from _rows(model.name, found.status, found.message, values, found.se)
    if application.normal and sample.censored:
        yield from _rows(NORMAL, "failed", "this yardstick needs a complete sample", {"loglik": math.nan}, {})
    elif application.normal:
        yield from _rows(NORMAL, "converged", "", _normal_fit(sample), {})
    for null, full in application.tests:
        test = likelihood_ratio(fits[null], fits[full])
        values = {"statistic": test.statistic, "df": test.df, "p_value": test.p_value}
        status = next(
            (fits[m].status for m in (full, null) if fits[m].status not in USED_STATUSES), "converged"
        )
        yield from _rows(f"{null} vs {full}", status, test.warning, values, {})


def _rows(
    model: str, status: str, message: str, values: dict[str, float], se: dict[str, float]
) -> Iterator[Row]:
    for quantity, value in values.items():
        yield {
            "model": model,
            "status": status,
            "message": message,
            "quantity": quantity,
            "value": float(value),
            "se": se.get(quantity, math.nan),
        }


def _distances(found: Fit, sample: Lifetimes) -> dict[str, float]:
    """K-S tests of the sample, or of a pair's coordinates and minimum against the joint fit's own laws."""
    if sample.censored or found.status not in USED_STATUSES:
        return {}
    law: Any = found.law
    parts = {"ks": (law, sample.x)}
    if sample.x.ndim == 2:
        parts = {f"ks_x{i + 1}": (law.marginal(i), column) for i, column in enumerate(sample.x.T)}
        parts["ks_min"] = (law.minimum(), sample.x.min(axis=1))
    tests = {name: ks_test(*part) for name, part in parts.items()}
    return {
        name + suffix: value
        for name, test in tests.items()
        for suffix, value in zip(("", "_p"), test, strict=True)
    }


def _at_printed_point(
    application: Application, data: DataSet, model: str, found: Fit, sample: Lifetimes
) -> dict[str, float]:
    """The log-likelihood of the paper's estimates, if it prints them all."""
    cells = read_printed(application.printed.file, (), PRINTED_KEYS) if application.printed else []
    printed = {
        cell.quantity.lower(): cell.value
        for cell in cells
        if cell.is_in(data=data.name, model=model) and not cell.damaged
    }
    point = {name: printed[name.lower()] for name in found.params if name.lower() in printed} | found.fixed
    try:
        there = fit(
            found.distribution,
            sample.x,
            fixed=type(found.law)(**point).params,
            event=sample.event,
            removed=sample.removed,
        )
    except ValueError:
        return {}
    return {"printed_loglik": there.loglik}


def _normal_fit(sample: Lifetimes) -> dict[str, float]:
    x = sample.x.reshape(len(sample.x), -1)
    n, dimension = x.shape
    spread = np.atleast_2d(np.cov(x, rowvar=False, ddof=0))
    loglik = -n / 2 * (dimension * math.log(2 * math.pi * math.e) + np.linalg.slogdet(spread)[1])
    free = dimension * (dimension + 3) // 2
    return {"loglik": loglik, "aic": 2 * free - 2 * loglik, "bic": math.log(n) * free - 2 * loglik, "n": n}
