"""Set up a folder in which `snakemake --cores N` runs the papers' studies."""

import argparse
import re
import shlex
from pathlib import Path

from lifedist_workflow.pipeline import template_folder

# A project gets a copy of these. The rules stay in the package, so that an upgrade renews them.
_PROJECT_FILES = ("Snakefile", "config", "profiles")
# config/README.md links to the rest of the manual, which a project does not get.
_LINK_TO_SOURCE = re.compile(rb"\[([^][]+)\]\(\.\./([^)#]+)[^)]*\)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        help="the folder; it is created if needed, and no file is overwritten",
    )


def run(args: argparse.Namespace) -> None:
    template = template_folder()
    copies = {template / name: args.folder / name for name in _files_to_copy(template)}
    if taken := [str(copy) for copy in copies.values() if copy.exists() or copy.is_symlink()]:
        raise ValueError(f"{taken[0]} already exists, so nothing was written; choose another folder")
    for source, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        content = source.read_bytes()
        if source.suffix == ".md":
            content = _LINK_TO_SOURCE.sub(rb"\1 (lifedist's `\2`)", content)
        # The permissions are not copied, because the installed files may be read-only.
        copy.write_bytes(content)
    print(f"Edit {args.folder / 'config' / 'config.yaml'}, or run it as it is:")
    print(f"  cd {shlex.quote(str(args.folder))} && snakemake --cores all")


def _files_to_copy(template: Path) -> list[Path]:
    paths = []
    for name in _PROJECT_FILES:
        paths += [template / name, *sorted((template / name).rglob("*"))]
    files = [path.relative_to(template) for path in paths if path.is_file()]
    return [file for file in files if "__pycache__" not in file.parts]
