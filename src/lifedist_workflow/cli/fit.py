"""Fit distributions to the lifetimes in a file and rank them by AIC."""

import argparse
import json
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifedist_engine.names import choose
from lifedist_workflow.datafiles.layout import ROLES, Layout
from lifedist_workflow.datafiles.text import ascii_digits

if TYPE_CHECKING:
    from lifedist_workflow.applications.inference import Inference
    from lifedist_workflow.applications.ranking import Ranking
    from lifedist_workflow.datafiles.lifetimes import Lifetimes

_SECONDS_BETWEEN_LINES = 2.0
_PICTURE_SUFFIXES = (".png", ".pdf", ".svg")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV or other text, xlsx or parquet")

    add = parser.add_argument_group("models").add_argument
    add("--dist", nargs="+", action="extend", metavar="NAME", help="the laws (default: all suitable ones)")
    add("--method", help="the estimator (default: maximum likelihood)")
    add(
        "--fixed",
        nargs="+",
        action="extend",
        type=_fixed_value,
        metavar="NAME=VALUE",
        help="hold a parameter at a value",
    )
    add(
        "--prior",
        action="append",
        metavar="FORMULA",
        help="for --method bayes: the joint prior density, up to a constant",
    )
    add("--loss", action="append", help="for --method bayes: such as squared, absolute or linex=0.5")
    add("--plugin", action="append", type=Path, metavar="FILE", help="your own laws, in YAML or Python")

    add = parser.add_argument_group("columns, by name or by position from 1").add_argument
    add("--column", action="append", metavar="C", help="the lifetimes; give it twice for pairs")
    add(
        "--event",
        metavar="C",
        help="1 for a failure, 0 for a censored time; or C=A,B if A and B mean failure",
    )
    add(
        "--censored",
        metavar="C",
        help="1 for a right-censored time, 0 for a failure; or C=A,B for other codes",
    )
    add("--left", metavar="C", help="1 for a left-censored value, else 0; or C=A,B for other codes")
    add("--count", metavar="C", help="the number of units in each row")
    add(
        "--upper", metavar="C", help="the upper ends of intervals that begin at --column; empty for survivors"
    )
    add("--entry", metavar="C", help="the ages at which observation began (left truncation)")
    add("--removed", metavar="C", help="the number of survivors withdrawn at each time")
    add("--suspensions", metavar="C", help="censored times, as a list beside that of the failures")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print a JSON list, best first")
    add(
        "--estimand",
        nargs="+",
        action="extend",
        type=_estimand,
        metavar="NAME=FORMULA",
        help="estimate this too, with an interval, as in 'B10=ppf(0.1)' 'R=sf(1000)'",
    )
    add(
        "--interval",
        metavar="KIND",
        help="add intervals: wald, log_wald, profile or bootstrap; credible or hpd for --method bayes",
    )
    add("--level", type=_level, metavar="L", help="add intervals at this confidence level (default: 0.95)")
    add("--profile", action="store_true", help="short for --interval profile")
    add("--bootstrap", type=_whole_number(1), metavar="N", help="add a K-S p-value from N simulated samples")
    add("--seed", type=_whole_number(0), default=1, help="the seed of the bootstrap (default: 1)")
    add("--plot", type=_picture, metavar="FILE", help="draw the best fits against the data: png, pdf or svg")

    add = parser.add_argument_group("for a file that is ambiguous").add_argument
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark: . or ,")
    add("--delimiter", type=_delimiter, metavar="D", help="what separates columns: a character, tab or space")
    add("--header", type=_whole_number(0), metavar="LINE", help="the line of the column names; 0 for none")
    add("--flat", action="store_true", help="all the numbers in the file are one sample")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="the encoding of a text file, such as cp1250")

    # Abbreviations that were in use before --level, --loss and --prior made them ambiguous.
    parser.add_argument("--l", "--le", dest="left", help=argparse.SUPPRESS)
    parser.add_argument("--pr", dest="profile", action="store_true", help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    from lifedist_workflow.applications.cautions import slowness
    from lifedist_workflow.cli.fit_records import records
    from lifedist_workflow.cli.fit_text import as_text

    inference = _inference(args)
    if args.plugin:
        from lifedist_workflow.config.plugins import load_plugins

        load_plugins(args.plugin)
    with _progress_lines() as progress:
        progress(f"reading {args.file}")
        data = _read(args)
        if args.bootstrap and (not data.is_complete or data.x.ndim > 1):
            raise ValueError("--bootstrap is for the K-S test, which needs one column without censoring")
        ranking = _rank(data, args, inference, progress)
        results = records(ranking.fits, data, inference, args.bootstrap, args.seed, progress)
    notes = [*data.notes, *(f"{name} was left out: {cause}" for name, cause in ranking.left_out.items())]
    notes += [note for fit in ranking.fits for note in slowness(fit.distribution, fit, data.is_complete)]
    # The plot comes first, as a closed pipe ends the command; a plot that fails must not cost the result.
    try:
        if args.plot:
            _plot(ranking, results, data, args.plot)
    finally:
        for note in notes:
            print(f"note: {note}", file=sys.stderr)
        if args.json:
            print(json.dumps(results, indent=2, allow_nan=False))
        else:
            print(as_text(results, data, inference.estimands))
    if all(fit.status == "failed" for fit in ranking.fits):
        raise ValueError(f"no model could be fitted: {ranking.fits[0].message}")
    return 0


@contextmanager
def _progress_lines() -> Iterator[Callable[[str], None]]:
    """Yield a function to call with what is being done.

    A thread prints that on standard error now and then, so short work is silent and one long step is not.
    """
    current = ""
    finished = threading.Event()

    def report(text: str) -> None:
        nonlocal current
        current = text

    def watch() -> None:
        shown = ""
        while not finished.wait(_SECONDS_BETWEEN_LINES):
            if current != shown:
                shown = current
                print(shown, file=sys.stderr, flush=True)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield report
    finally:
        finished.set()
        watcher.join()


def _inference(args: argparse.Namespace) -> "Inference":
    from lifedist_workflow.applications.inference import Inference, interval_kinds

    kind = "profile" if args.profile else None
    if args.interval is not None:
        kind = choose("interval", args.interval, interval_kinds())
    if args.profile and kind != "profile":
        raise ValueError(f"give either --profile or --interval {kind}")
    estimands: dict[str, str] = {}
    for name, formula in args.estimand or ():
        if estimands.setdefault(name, formula) != formula:
            raise ValueError(f"two estimands are named {name!r}")
    return Inference(estimands, kind, args.level)


def _read(args: argparse.Namespace) -> "Lifetimes":
    from lifedist.distributions.registry import family
    from lifedist_workflow.datafiles.lifetimes import read_lifetimes

    dimensions = {family(name).dimension for name in args.dist or ()}
    if len(dimensions) > 1:
        raise ValueError("models for pairs and for single lifetimes cannot be ranked together")
    dimension = max(dimensions, default=1)
    if args.dist and args.column and len(args.column) != dimension:
        raise ValueError(f"{args.dist[0]} needs --column {'once' if dimension == 1 else 'twice'}")
    layout = Layout(**{field.name: getattr(args, field.name) for field in fields(Layout)})
    others = {role: getattr(args, role) for role in ROLES}
    return read_lifetimes(args.file, args.column, dimension=dimension, layout=layout, **others)


def _rank(
    data: "Lifetimes", args: argparse.Namespace, inference: "Inference", progress: Callable[[str], None]
) -> "Ranking":
    from lifedist.estimators.samples import DataError
    from lifedist_workflow.applications.ranking import rank_models

    if len(args.prior or ()) > 1:
        raise ValueError("give --prior once, with the product of the parameters' priors")
    if len(args.loss or ()) > 1:
        raise ValueError("give --loss once, and run the command again for another loss")
    options = {"prior": args.prior, "loss": args.loss}
    try:
        return rank_models(
            data.x,
            args.dist,
            method=args.method,
            fixed=dict(args.fixed or ()),
            options={name: given[0] for name, given in options.items() if given},
            inference=inference,
            progress=progress,
            **data.keywords,
        )
    except DataError as fault:
        raise ValueError(f"{data.place(fault.row)}: {fault.cause}") from None


def _plot(ranking: "Ranking", results: list[dict[str, Any]], data: "Lifetimes", path: Path) -> None:
    from lifedist_workflow.applications.ranking import has_estimate
    from lifedist_workflow.report.figures.fit_plots import FittedLaw, FittedSample, fit_figure
    from lifedist_workflow.report.figures.style import save

    laws = {fit.distribution: fit.law for fit in ranking.fits if has_estimate(fit)}
    fits = [FittedLaw(row["distribution"], laws.get(row["distribution"]), row["aic"]) for row in results]
    save(fit_figure([FittedSample(data, fits)]), [path])


def _fixed_value(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(ascii_digits(value))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER, such as p=0.5, not {text!r}") from None


def _estimand(text: str) -> tuple[str, str]:
    name, _, formula = (part.strip() for part in text.partition("="))
    if not (name and formula):
        raise argparse.ArgumentTypeError(f"expected NAME=FORMULA, such as 'B10=ppf(0.1)', not {text!r}")
    return name, formula


def _level(text: str) -> float:
    with suppress(ValueError):
        if 0 < (level := float(ascii_digits(text))) < 1:
            return level
    raise argparse.ArgumentTypeError(f"expected a number between 0 and 1, such as 0.9 for 90%, not {text!r}")


def _whole_number(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"expected a whole number of at least {least}, not {text!r}")
        return int(text)

    return parse


def _delimiter(text: str) -> str:
    delimiter = _DELIMITER_NAMES.get(text.lower(), text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise argparse.ArgumentTypeError(f"expected one character, tab or space, not {text!r}")
    return delimiter


def _picture(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in _PICTURE_SUFFIXES:
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {', '.join(_PICTURE_SUFFIXES)}")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"the folder {str(path.parent)!r} does not exist")
    return path
