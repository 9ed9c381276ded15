"""The records of `lifedist fit`, for people."""

import textwrap
from collections.abc import Sequence

from lifedist.cli.fit_records import Record
from lifedist.datafiles.lifetimes import Lifetimes
from lifedist.estimators.records import USED_STATUSES

_WIDTH = 100


def as_text(records: Sequence[Record], data: Lifetimes) -> str:
    ranked = [record for record in records if record["status"] in USED_STATUSES]
    parts = [_sample(data)]
    if ranked:
        parts += [_ranking(ranked), *map(_estimates, ranked)]
    if others := records[len(ranked) :]:
        parts.append("\n".join(["Without an estimate, and so not ranked:", *map(_no_estimate, others)]))
    return "\n\n".join(parts)


def _sample(data: Lifetimes) -> str:
    counts = [
        f"{len(data.x):,} values in column" if data.x.ndim == 1 else f"{len(data.x):,} pairs in columns"
    ]
    counts[0] += " " + " and ".join(data.columns)
    if data.event is not None:
        counts.append(f"{(data.event == 0).sum():,} of them right-censored")
    if data.removed is not None:
        counts.append(f"{data.removed.sum():,.0f} more units withdrawn")
    return f"{data.path}: {', '.join(counts)}"


def _ranking(records: Sequence[Record]) -> str:
    best, rows = records[0], []
    for record in records:
        row = {
            "model": record["distribution"],
            "status": record["status"],
            "log-lik": _number(record["loglik"], ".4f"),
            "AIC": _number(record["aic"], ".2f"),
            "vs best": "-" if record["aic"] is None else f"{record['aic'] - best['aic']:.2f}",
            "BIC": _number(record["bic"], ".2f"),
        }
        if ks := record["ks"]:
            row["K-S"] = _number(ks["statistic"], ".4f")
            row["plain p"] = _number(ks["p_value_ignoring_estimation"], ".3g")
            if test := ks.get("bootstrap"):
                row["bootstrap p"] = f"{_number(test['p_value'], '.3g')} ± {_number(test['mcse'], '.2g')}"
                row["samples used"] = str(test["used"])
        rows.append(row)
    lines = _aligned(rows, text_columns=2)
    if best["ks"]:
        remedy = "" if "bootstrap" in best["ks"] else "; --bootstrap N allows for that"
        lines.append(f"The plain p-value ignores estimation and is too high{remedy}.")
    return "\n".join(lines)


def _estimates(record: Record) -> str:
    rows = []
    for name, value in record["params"].items():
        error = "fixed" if name in record["fixed"] else _number(record["se"][name], ".4g")
        row = {"parameter": name, "estimate": _number(value, ".7g"), "std. error": error}
        if record["intervals"]:
            low, high = record["intervals"].get(name, (value, value))
            ends = f"{_number(low, '.5g', '-inf')} to {_number(high, '.5g', 'inf')}"
            row["95% profile interval"] = ends if name in record["intervals"] else "-"
        rows.append(row)
    title = f"{record['distribution']} ({record['method']})"
    title += f": {record['message']}" if record["message"] else ""
    return "\n".join([_wrapped(title), *(f"  {line}" for line in _aligned(rows, text_columns=1))])


def _no_estimate(record: Record) -> str:
    parts = [f"{record['distribution']}: {record['status']}", record["message"]]
    if record["loglik"] is not None and "log-likelihood reached" not in record["message"]:
        parts.append(f"the best log-likelihood reached is {record['loglik']:.4f}")
    return _wrapped("; ".join(filter(None, parts)), "  ")


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent + "    ", break_on_hyphens=False
    )


def _number(value: float | None, style: str, missing: str = "-") -> str:
    return missing if value is None else format(value, style)


def _aligned(rows: Sequence[dict[str, str]], text_columns: int) -> list[str]:
    cells = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.ljust(widths[j]) if j < text_columns else cell.rjust(widths[j]) for j, cell in enumerate(row)
        )
        for row in cells
    ]
