"""The results of `lifedist fit` as text tables."""

import math
import textwrap
from collections.abc import Mapping, Sequence

from lifedist.distributions.registry import family
from lifedist.estimators.bayes.losses import loss_title
from lifedist.estimators.lookup import find_method
from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_workflow.applications.inference import interval_title
from lifedist_workflow.cli.fit_records import Record
from lifedist_workflow.datafiles.lifetimes import Lifetimes

_WIDTH = 100


def as_text(records: Sequence[Record], data: Lifetimes, formulas: Mapping[str, str]) -> str:
    """`formulas` are those of the estimands, by name."""
    estimates = [record for record in records if record["status"] in USED_STATUSES]
    parts = [f"{data.path}: " + "\n  ".join(data.describe())]
    # Not wrapped, so that the options in them can be copied.
    if warnings := dict.fromkeys(warning for record in records for warning in record["warnings"]):
        parts.append("\n".join(f"Warning: {warning}." for warning in warnings))
    if estimates:
        parts.append(_ranking(estimates))
        if estimates[0]["ks"]:
            parts.append(_distances(estimates))
        parts += [_estimates(record, formulas) for record in estimates]
    if others := records[len(estimates) :]:
        parts.append(
            "\n".join(
                ["Without an estimate of every parameter, and so not ranked:", *map(_no_estimate, others)]
            )
        )
        parts += [_estimates(record | {"message": ""}, formulas) for record in others if record["intervals"]]
    return "\n\n".join(parts)


def _ranking(records: Sequence[Record]) -> str:
    best = records[0]["aic"]
    rows = []
    for record in records:
        row = {
            "model": record["distribution"],
            "status": record["status"],
            "log-lik": _number(record["loglik"], ".4f"),
        }
        if record["threshold_on_data"]:
            row["model"] += " *"
        if best is not None:
            row["AIC"] = _number(record["aic"], ".2f")
            row["vs best"] = "-" if record["aic"] is None else f"{record['aic'] - best:.2f}"
            row |= {label: _number(record[label.lower()], ".2f") for label in ("AICc", "BIC", "HQIC")}
        rows.append(row)
    lines = _aligned(rows, text_columns=2)
    if any(record["threshold_on_data"] for record in records):
        lines.append("* Its threshold sits on the data; see the warning.")
    if records[-1]["aic"] is None:
        order = ", and are listed by their K-S distance" if records[-1]["ks"] else ""
        lines.append(
            f"Fits by {records[-1]['method']} are not likelihood maxima, so they have no AIC{order}."
        )
    return "\n".join(lines)


def _distances(records: Sequence[Record]) -> str:
    rows = []
    for record in records:
        ks = record["ks"]
        row = {
            "model": record["distribution"],
            "Anderson-Darling": _number(record["ad"], ".4f", "inf"),
            "Cramér-von Mises": _number(record["cvm"], ".4f"),
            "K-S": _number(ks["statistic"], ".4f"),
            "plain p": _number(ks["p_value_ignoring_estimation"], ".3g"),
        }
        if test := ks.get("bootstrap"):
            row["bootstrap p"] = f"{_number(test['p_value'], '.3g')} ± {_number(test['mcse'], '.2g')}"
            row["samples used"] = str(test["used"])
        rows.append(row)
    remark = (
        "The plain p-value ignores estimation, which makes it too high, and rounding, which makes it too low"
    )
    remedy = "" if "bootstrap" in records[0]["ks"] else "; --bootstrap N allows for both"
    return "\n".join([*_aligned(rows, text_columns=1), _wrapped(f"{remark}{remedy}.")])


def _estimates(record: Record, formulas: Mapping[str, str]) -> str:
    intervals, kinds = record["intervals"] or {}, record["interval_kinds"]
    targets = {
        name: {"value": value, "se": record["se"][name], "interval": intervals.get(name)}
        for name, value in record["params"].items()
    }
    rows = []
    for name, target in (targets | record["estimands"]).items():
        label = f"{name} = {formulas[name]}" if name in formulas else name
        row = {
            "quantity" if formulas else "parameter": label,
            "estimate": _significant(target["value"], 7),
            "posterior sd" if "prior" in record else "std. error": "fixed"
            if name in record["fixed"]
            else _number(target["se"], ".4g"),
        }
        # Intervals of different kinds never share a column.
        for kind in dict.fromkeys(kinds.values()):
            ends = target["interval"] if kinds.get(name) == kind else None
            row[interval_title(record["level"], kind, record["method"])] = _interval(ends)
        rows.append(row)
    title = f"{record['distribution']} ({record['method']})"
    if "prior" in record:
        title += f", with the prior {record['prior']} and {loss_title(record['loss'])}"
    if record["message"]:
        title += f": {record['message']}"
    return "\n".join([_wrapped(title), *(f"  {line}" for line in _aligned(rows, text_columns=1))])


def _interval(ends: Sequence[float | None] | None) -> str:
    if ends is None:
        return "-"
    low, high = ends
    return f"{_significant(low, 5, '-inf')} to {_significant(high, 5, 'inf')}"


def _significant(value: float | None, digits: int, missing: str = "-") -> str:
    """A reliability near 1 gets more digits, since its leading nines say little."""
    if value is not None and 0.999 < value < 1:
        digits = min(digits + int(-math.log10(1 - value)) - 2, 16)
    return _number(value, f".{digits}g", missing)


def _no_estimate(record: Record) -> str:
    parts = [f"{record['distribution']}: {record['status']}", record["message"]]
    # A method that maximises the likelihood gives the best value that it reached in its message.
    method = find_method(family(record["distribution"]), record["method"])
    if record["loglik"] is not None and not method.maximises_likelihood:
        parts.append(f"it stopped at a log-likelihood of {record['loglik']:.4f}")
    return _wrapped("; ".join(filter(None, parts)), "  ")


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "    ",
        break_on_hyphens=False,
        break_long_words=False,
    )


def _number(value: float | None, style: str, missing: str = "-") -> str:
    return missing if value is None else format(value, style)


def _aligned(rows: Sequence[dict[str, str]], text_columns: int) -> list[str]:
    """A header and the rows. The first `text_columns` are flush left, and the numbers flush right."""
    cells = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.ljust(widths[j]) if j < text_columns else cell.rjust(widths[j]) for j, cell in enumerate(row)
        )
        for row in cells
    ]
