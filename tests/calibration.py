"""The answers for tables that a separate simulation prints, honestly or with an error put in on purpose.

The simulation shares no code with lifedist. `python tests/calibration.py` prints the figures of
docs/reference/verdicts.md, for all the laws or for those that are named after it.
"""

import sys
import tempfile
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from in_process import run

from lifedist_workflow.report.answers import study_answers
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary

PAPERS_REPLICATES = 1000
SIZES = (20, 50, 100)
MSES = ["mse_a", "mse_b"]


class Law(NamedTuple):
    """A law with the positive parameters a and b. lifedist gets `formula`, and the simulation the rest."""

    formula: str
    cdf: Callable
    logpdf: Callable
    quantile: Callable
    a: tuple[float, ...]
    b: float


LAWS = {
    "Weibull": Law(
        "1 - exp(-(x/b)^a)",
        lambda x, a, b: -np.expm1(-((x / b) ** a)),
        lambda x, a, b: np.log(a / b) + (a - 1) * np.log(x / b) - (x / b) ** a,
        lambda u, a, b: b * (-np.log1p(-u)) ** (1 / a),
        (0.8, 2),
        1,
    ),
    "log-logistic": Law(
        "1/(1 + (x/b)^-a)",
        lambda x, a, b: 1 / (1 + (x / b) ** -a),
        lambda x, a, b: np.log(a / b) + (a - 1) * np.log(x / b) - 2 * np.log1p((x / b) ** a),
        lambda u, a, b: b * (u / (1 - u)) ** (1 / a),
        (1.5, 4),
        2,
    ),
    # Its estimates of a are skewed.
    "generalized exponential": Law(
        "(1 - exp(-b*x))^a",
        lambda x, a, b: (-np.expm1(-b * x)) ** a,
        lambda x, a, b: np.log(a * b) - b * x + (a - 1) * np.log(-np.expm1(-b * x)),
        lambda u, a, b: -np.log1p(-(u ** (1 / a))) / b,
        (0.8, 2),
        1,
    ),
    "Burr XII": Law(
        "1 - (1 + x^a)^-b",
        lambda x, a, b: -np.expm1(-b * np.log1p(x**a)),
        lambda x, a, b: np.log(a * b) + (a - 1) * np.log(x) - (b + 1) * np.log1p(x**a),
        lambda u, a, b: np.expm1(-np.log1p(-u) / b) ** (1 / a),
        (1, 3),
        4,
    ),
    "Chen": Law(
        "1 - exp(b*(1 - exp(x^a)))",
        lambda x, a, b: -np.expm1(-b * np.expm1(x**a)),
        lambda x, a, b: np.log(a * b) + (a - 1) * np.log(x) + x**a - b * np.expm1(x**a),
        lambda u, a, b: np.log1p(-np.log1p(-u) / b) ** (1 / a),
        (0.5, 1.5),
        0.5,
    ),
}


def _scaled(table, factors, columns=MSES):
    return table.assign(**{name: table[name] * factors for name in columns})


def _exchanged(table, rng):
    """The two estimators of a scenario are in neighbouring rows."""
    return table.assign(**{name: table[name].to_numpy()[table.index ^ 1] for name in MSES})


ERRORS = {
    "honest": lambda table, rng: table,
    "trend in n": lambda table, rng: _scaled(table, table.n.map({20: 1.3, 50: 1, 100: 1 / 1.3})),
    "exchanged": _exchanged,
    "a quarter too large": lambda table, rng: _scaled(table, 1.25),
    "random factors": lambda table, rng: table.assign(
        **{name: table[name] * rng.lognormal(0, 0.25, len(table)) for name in MSES}
    ),
}
FURTHER_ERRORS = {
    "one misprint": lambda table, rng: _scaled(table, 1 + 9 * (table.index == rng.integers(12)), ["mse_b"]),
    "biases half too large": lambda table, rng: _scaled(table, 1.5, ["bias_a", "bias_b"]),
    "one estimator 15% too good": lambda table, rng: _scaled(table, 1 - 0.15 * (table.estimator == "mps")),
    "variance for MSE": lambda table, rng: table.assign(
        mse_a=table.mse_a - table.bias_a**2, mse_b=table.mse_b - table.bias_b**2
    ),
}


def _log_likelihood(law, x, a, b):
    return law.logpdf(x, a, b).sum(axis=1)


def _log_spacings(law, x, a, b):
    return np.log(np.diff(law.cdf(x, a, b), prepend=0, append=1)).sum(axis=1)


@np.errstate(all="ignore")
def _maximise(criterion, law, x, start):
    """Newton's method on differences in the logarithms of the parameters, for all rows of x at once."""
    h = 1e-3
    shifts = h * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])
    point = np.tile(np.log(start), (len(x), 1))
    rows = np.arange(len(x))
    for _ in range(200):
        own = x[rows]
        f, a1, a0, b1, b0, ab1, ab0 = (
            criterion(law, own, *np.exp(point[rows] + shift).T[:, :, None]) for shift in shifts
        )
        gradient = np.stack([a1 - a0, b1 - b0], axis=1) / (2 * h)
        aa, bb = a1 + a0 - 2 * f, b1 + b0 - 2 * f
        ab = (ab1 + ab0 - 2 * f - aa - bb) / 2
        values, vectors = np.linalg.eigh(np.array([[aa, ab], [ab, bb]]).T / h**2)
        step = np.einsum("rij,rj,rkj,rk->ri", vectors, 1 / abs(values), vectors, gradient)
        size = abs(step).max(axis=1)
        point[rows] += step / np.maximum(size / 0.3, 1)[:, None]
        rows = rows[~(size < 1e-3)]
        if not len(rows):
            return np.exp(point)
    raise RuntimeError(f"{len(rows)} fits did not converge")


def honest_table(law, rng):
    rows = []
    for a in law.a:
        for n in SIZES:
            x = np.sort(law.quantile(rng.random((PAPERS_REPLICATES, n)), a, law.b))
            for name, criterion in (("mle", _log_likelihood), ("mps", _log_spacings)):
                errors = _maximise(criterion, law, x, (a, law.b)) - (a, law.b)
                rows.append([a, n, name, *errors.mean(axis=0), *(errors**2).mean(axis=0)])
    return pd.DataFrame(rows, columns=["a", "n", "estimator", "bias_a", "bias_b", *MSES])


def answers(folder, law, printed, ours, seed):
    """The answer for each of the `printed` tables, against one run of lifedist; and all the verdicts."""
    folder.mkdir()
    tables = []
    for k, table in enumerate(printed):
        table.to_csv(folder / f"t{k}.csv", index=False, float_format="%.4f")
        tables.append({"name": f"t{k}", "printed": {"file": f"t{k}.csv", "replicates": PAPERS_REPLICATES}})
    study = {"name": "s", "distribution": "law", "parameters": {"a": list(law.a), "b": law.b}}
    study |= {"n": list(SIZES), "replicates": ours, "estimators": ["mle", "mps"], "tables": tables}
    laws = [{"name": "law", "parameters": ["a", "b"], "cdf": law.formula}]
    with redirect_stdout(None), patch("in_process.write_table"):
        config = run(folder, seed=seed, laws=laws, studies=[study])
    words = [answer.word for answer in study_answers(Summary(Folder(folder), config.studies[0]))]
    return words, pd.read_csv(folder / "audit.csv")


def trial(folder, law, errors, count, ours, seed):
    """A row for each kind of error in each of `count` honest tables, and each number of our replicates."""
    rng = np.random.default_rng(seed)
    honest = [honest_table(law, rng) for _ in range(count)]
    kinds = [kind for kind in errors for _ in honest]
    printed = [spoil(table, rng) for spoil in errors.values() for table in honest]
    rows = []
    for replicates in ours:
        words, audit = answers(folder / f"{seed}-{replicates}", law, printed, replicates, seed)
        mses = audit[audit.quantity.isin(MSES)]
        differing = (mses.verdict == "differs").groupby(mses.table, sort=False).sum()
        found = {"ours": replicates, "error": kinds, "answer": words, "mses_differing": differing.to_numpy()}
        rows.append(pd.DataFrame(found))
    return pd.concat(rows)


if __name__ == "__main__":
    for name in sys.argv[1:] or LAWS:
        first_seed = 100 * (1 + list(LAWS).index(name))
        with tempfile.TemporaryDirectory() as folder:
            found = pd.concat(
                trial(Path(folder), LAWS[name], ERRORS | FURTHER_ERRORS, 10, (10_000, 1000), seed)
                for seed in range(first_seed, first_seed + 6)
            )
        counts = found.value_counts(["ours", "error", "answer"]).unstack(fill_value=0)
        counts["MSEs that differ"] = found.groupby(["ours", "error"]).mses_differing.sum()
        print(name, counts.to_string(), sep="\n", flush=True)
