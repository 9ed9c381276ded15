"""Set up a folder in which `snakemake --cores N` runs the papers' studies."""

import argparse
import shlex
import shutil
from pathlib import Path

from lifedist_workflow.pipeline.template import PROJECT_FILES, template_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="made if it is missing; no file is overwritten"
    )


def run(args: argparse.Namespace) -> None:
    template = template_folder()
    sources = [
        path for name in PROJECT_FILES for path in (template / name, *sorted((template / name).rglob("*")))
    ]
    copies = {
        path: args.folder / path.relative_to(template)
        for path in sources
        if path.is_file() and "__pycache__" not in path.relative_to(template).parts
    }
    if taken := [str(copy) for copy in copies.values() if copy.exists() or copy.is_symlink()]:
        raise ValueError(f"{taken[0]} already exists, so nothing was written; choose another folder")
    for source, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        # Not the permissions: the installed files may be read-only.
        shutil.copyfile(source, copy)
    print(f"Edit {args.folder / 'config' / 'config.yaml'}, or run it as it is:")
    print(f"  cd {shlex.quote(str(args.folder))} && snakemake --cores all")
