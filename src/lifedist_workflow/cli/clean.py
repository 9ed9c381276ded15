"""Delete the samples, estimates and other results that the config no longer uses."""

import argparse
from collections import defaultdict
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-n", "--dry-run", action="store_true", help="only list what would be deleted")
    for flag, metavar in (("--configfile", "FILE"), ("--config", "KEY=VALUE")):
        parser.add_argument(
            flag, metavar=metavar, action="extend", nargs="+", default=[], help="that of the run to keep"
        )


def run(args: argparse.Namespace) -> None:
    from lifedist_workflow.config.loading import load_config
    from lifedist_workflow.pipeline.plan import Plan
    from lifedist_workflow.pipeline.refit import Refit
    from lifedist_workflow.pipeline.store import in_units, total_bytes
    from lifedist_workflow.stages.folder import Folder

    config = load_config(args.configfile, dict(map(_setting, args.config)))
    if not config.results.is_dir():
        print(f"Nothing to delete: there is no folder {config.results}.")
        return
    folder = Folder(config.results)
    with folder.locked():
        Refit(folder).settle()
        plan = Plan(config, check_size=False)
        batches = plan.unused_batches()
        results = plan.unused_results()
        going = batches + [
            path for path in results if Path(path).exists() and not plan.ledger.is_foreign(path)
        ]
        by_folder = defaultdict(list)
        for path in sorted(going):
            by_folder[Path(path).parent].append(path)
        for parent, paths in by_folder.items():
            print(f"{parent}: {len(paths):,} unused, {in_units(total_bytes(paths))}")
        size = in_units(total_bytes(going))
        if not args.dry_run:
            plan.store.delete(batches)
            plan.ledger.delete(results)
            folder.delete(plan.unused_batch_logs())
    if not going:
        print(f"Nothing to delete: the config uses everything that lifedist has put in {folder.root}.")
    elif args.dry_run:
        print(f"Would free {size}.")
    else:
        print(f"Freed {size}.")


def _setting(text: str) -> tuple[str, object]:
    """One KEY=VALUE of --config. Scalars stay text, as they do in a config file."""
    import yaml

    key, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--config takes KEY=VALUE, not {text!r}")
    try:
        return key, yaml.load(value, yaml.BaseLoader)
    except yaml.YAMLError:
        return key, value
