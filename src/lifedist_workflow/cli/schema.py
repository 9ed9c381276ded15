"""Print the JSON Schema of the config, study and application files, for editors."""

import argparse
import json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> None:
    from lifedist_workflow.config.schema import json_schema

    print(json.dumps(json_schema(), indent=1))
