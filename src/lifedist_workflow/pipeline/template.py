"""Where the workflow's files are."""

from pathlib import Path

from lifedist_engine.sources import ROOT

# What a user's project gets a copy of. The rules stay in the package, so that an upgrade renews them.
PROJECT_FILES = ("Snakefile", "config", "profiles")


def template_folder() -> Path:
    """A wheel carries a copy of them; a checkout has the originals at its top."""
    packaged = ROOT / "lifedist_workflow" / "template"
    return packaged if packaged.is_dir() else ROOT.parent
