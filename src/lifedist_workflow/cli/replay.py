"""Regenerate one replicate of a study, and refit it."""

import argparse
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifedist_engine.names import choose

if TYPE_CHECKING:
    from lifedist.censoring import Drawn
    from lifedist_workflow.cell import EstimatorSpec
    from lifedist_workflow.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="the study's name")
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="the scenario's name, such as alpha=0.5_beta=1_p=0.3_n=50"
    )
    parser.add_argument("replicate", metavar="REPLICATE", type=int, help="its number, counted from 0")
    parser.add_argument("--estimator", metavar="NAME", action="append", help="fit only this estimator")
    parser.add_argument(
        "--save", metavar="FILE", type=Path, help="write the sample as CSV, which `fit` reads"
    )
    parser.add_argument("--json", action="store_true", help="print a list with an object for each estimator")
    parser.add_argument(
        "--configfile", metavar="FILE", action="append", default=[], help="the run's --configfile"
    )
    parser.add_argument("--seed", help="the run's seed, if it was not the one in the config")


def run(args: argparse.Namespace) -> None:
    from lifedist_workflow.config.loading import load_config

    config = load_config(args.configfile, {} if args.seed is None else {"seed": args.seed})
    studies = {study.name: study for study in config.studies}
    study = studies[choose("study", args.study, studies)]
    scenarios = {scenario.name: scenario for scenario in study.scenarios}
    scenario = scenarios[choose("scenario", args.scenario, scenarios)]
    specs = {estimator.name: study.spec(estimator, scenario) for estimator in study.estimators}
    names = [choose("estimator", name, specs) for name in args.estimator or specs]
    if not 0 <= args.replicate < study.replicates:
        raise ValueError(
            f"the replicates of {study.name} are 0 to {study.replicates - 1}, not {args.replicate}"
        )
    drawn = scenario.draw(config.seed, args.replicate, args.replicate + 1)
    if args.save:
        _save(args.save, scenario, drawn)
    records = [_refit(scenario, specs[name], config.seed, args.replicate, drawn) for name in names]
    if args.json:
        print(json.dumps(records, indent=2))
        return
    for record in records:
        _show(record)


def _show(record: dict[str, Any]) -> None:
    print("{estimator}: {status} after {iterations} iterations, loglik {loglik}".format_map(record))
    for name, value in (record["params"] | record["estimands"]).items():
        error = f" (se {record['se'][name]:.4g})" if record["se"][name] else ""
        low, high = record["intervals"].get(name, (None, None))
        ends = ["none" if end is None else f"{end:.4g}" for end in (low, high)]
        interval = "" if low is None and high is None else f", interval from {ends[0]} to {ends[1]}"
        print(f"  {name} = {value}{error}{interval}")
    if record["message"]:
        print(f"  {record['message']}")


def _refit(
    scenario: "Scenario", spec: "EstimatorSpec", seed: int, replicate: int, drawn: "Drawn"
) -> dict[str, Any]:
    from lifedist_engine.optimisers.records import STATUS_NAMES
    from lifedist_workflow.stages.estimate import fit_replicates

    fits, columns = fit_replicates(scenario, spec, seed, range(replicate, replicate + 1), drawn)
    found = fits.estimates
    row = {key: float(v[0]) if math.isfinite(v[0]) else None for key, v in columns.items()}
    return {
        "estimator": spec.name,
        "params": {name: row[name] for name in scenario.truth},
        "estimands": {name: row[name] for name in spec.estimands},
        "se": {name: row[f"se_{name}"] for name in (*scenario.truth, *spec.estimands)},
        "intervals": {name: [row[f"low_{name}"], row[f"high_{name}"]] for name in spec.targets(scenario)},
        "loglik": row["loglik"],
        "status": STATUS_NAMES[found.status[0]],
        "iterations": int(found.iterations[0]),
        "message": found.messages.get(0, ""),
    }


def _save(path: Path, scenario: "Scenario", drawn: "Drawn") -> None:
    from lifedist_engine.files import write_text
    from lifedist_workflow.report.tables.formats import csv_text
    from lifedist_workflow.stages.generate import sample_columns

    x = drawn.x[0]
    columns = dict(zip(sample_columns(scenario), x.reshape(len(x), -1).T.tolist(), strict=True))
    for name, counts in (("removed", drawn.removed), ("event", drawn.event)):
        if counts is not None:
            columns[name] = counts.ravel().astype(int).tolist()
    write_text(path, csv_text(list(columns), zip(*columns.values(), strict=True)))
