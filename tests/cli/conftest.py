"""Running `lifedist fit` in this process."""

import json

import pytest

from lifedist_workflow.cli import main


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            code = main(["fit", *map(str, arguments)])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def fitted(run):
    def fitted(*arguments):
        code, out, err = run(*arguments, "--json")
        assert code == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return fitted
