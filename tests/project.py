"""A user's project folder, driven through real Snakemake."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from lifedist_workflow import cli
from lifedist_workflow.stages.folder import SUMMARIES

BIN = Path(sys.executable).parent
STUDY = {
    "name": "s",
    "distribution": "half_logistic",
    "parameters": {"mu": 0, "sigma": [1, 2]},
    "n": [5],
    "replicates": 100,
    "estimators": ["moments"],
}


class Project:
    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results"
        self.environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
        assert cli.main(["init", str(folder)]) == 0

    def configure(self, settings=None, **study):
        """One study: STUDY with these changes."""
        content = {"studies": [STUDY | study]} | (settings or {})
        (self.folder / "config" / "config.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
        return self

    def start(self, *arguments, **options):
        return subprocess.Popen(
            [BIN / "snakemake", *(() if "--profile" in arguments else ("--cores", "2")), *arguments],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    def run(self, *arguments, succeeds=True, **options):
        process = self.start(*arguments, **options)
        output = process.communicate(timeout=600)[0]
        assert (process.returncode == 0) == succeeds, output[-3000:]
        return output

    def summarise(self, *arguments, **options):
        """Run as far as the summaries, and return the kinds of file that were written, with their counts."""
        return self.work("--until", "aggregate", *arguments, **options)

    def work(self, *arguments, **options):
        # A batch that is only moved or copied keeps its name and its time.
        before = {(path.name, path.stat().st_mtime_ns) for path in self.results.rglob("*")}
        self.run(*arguments, **options)
        written = [path for path, time in self.files().items() if (path.name, time) not in before]
        kinds = [path.parent.name if path.parent.name in KINDS else path.stem for path in written]
        return {kind: kinds.count(kind) for kind in kinds if kind not in (*SUMMARIES[1:], "comparisons")}

    def batches(self):
        """The name and content of every finished batch, wherever it lies."""
        return {(path.name, path.read_bytes()) for path in self.results.rglob("*.*-*.*.parquet")}

    def files(self):
        paths = (path for path in self.results.rglob("*") if path.is_file())
        return {
            p: p.stat().st_mtime_ns
            for p in paths
            if not {"logs", ".lifedist"} & {*p.relative_to(self.results).parts}
        }

    def summary(self, study="s"):
        return pd.read_parquet(self.results / study / "summary.parquet")

    def text(self, name):
        return (self.results / name).read_text(encoding="utf-8")


KINDS = ("samples", "estimates", "tables", "figures")
