"""What the Snakemake rules rely on.

`driver` follows one run from start to end, and is all that a Snakefile imports. The run has these parts:

- What is asked for. `settings` reads the config, and `plan` lists the files that it needs. `batches` divides
  each study into files of samples and estimates, and names each with a hash from `fingerprints`.
- What is there. `store` finds the finished batches, `ledger` records what the other results were made from,
  and `refit` keeps old batches safe while they are made again.
- What must run. `staleness` compares the two, and tells Snakemake through `snakemake_internals`.
- The work. `pool` hands each job to a `worker` process, and `console` or `interruption` prints the outcome.
"""

from pathlib import Path

from lifedist_engine.sources import ROOT


def template_folder() -> Path:
    """The folder with the Snakefile, its rules, the profiles and the shipped config."""
    # A wheel carries a copy of them, and a checkout has the originals at its top.
    packaged = ROOT / "lifedist_workflow" / "template"
    return packaged if packaged.is_dir() else ROOT.parent
