"""The results of `lifedist fit` as text tables."""

import textwrap
from collections.abc import Sequence

from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_workflow.cli.fit_records import Record
from lifedist_workflow.datafiles.lifetimes import Lifetimes

_WIDTH = 100


def as_text(records: Sequence[Record], data: Lifetimes, interval_kind: str | None) -> str:
    estimates = [record for record in records if record["status"] in USED_STATUSES]
    parts = [f"{data.path}: " + "\n  ".join(data.describe())]
    # Not wrapped, so that the options in them can be copied.
    if warnings := dict.fromkeys(warning for record in records for warning in record["warnings"]):
        parts.append("\n".join(f"Warning: {warning}." for warning in warnings))
    if estimates:
        parts.append(_ranking(estimates))
        if estimates[0]["ks"]:
            parts.append(_distances(estimates))
        heading = f"95% {interval_kind} interval" if interval_kind else "95% interval"
        parts += [_estimates(record, heading) for record in estimates]
    if others := records[len(estimates) :]:
        parts.append("\n".join(["Without an estimate, and so not ranked:", *map(_no_estimate, others)]))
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


def _estimates(record: Record, interval_heading: str) -> str:
    rows = []
    for name, value in record["params"].items():
        error = "fixed" if name in record["fixed"] else _number(record["se"][name], ".4g")
        row = {"parameter": name, "estimate": _number(value, ".7g"), "std. error": error}
        if record["intervals"]:
            row[interval_heading] = _interval(record["intervals"].get(name))
        rows.append(row)
    title = f"{record['distribution']} ({record['method']})"
    if record["message"]:
        title += f": {record['message']}"
    return "\n".join([_wrapped(title), *(f"  {line}" for line in _aligned(rows, text_columns=1))])


def _interval(ends: Sequence[float | None] | None) -> str:
    if ends is None:
        return "-"
    low, high = ends
    return f"{_number(low, '.5g', '-inf')} to {_number(high, '.5g', 'inf')}"


def _no_estimate(record: Record) -> str:
    parts = [f"{record['distribution']}: {record['status']}", record["message"]]
    # Some estimators' messages already give the log-likelihood.
    if record["loglik"] is not None and "log-likelihood reached" not in record["message"]:
        parts.append(f"the best log-likelihood reached is {record['loglik']:.4f}")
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
