"""Where the tests find their data."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
DATA = ROOT / "src" / "lifedist" / "data"


def outside(name):
    """A third-party data file that the project may not ship; the test is skipped without it."""
    path = ROOT.parent / "shared" / "outside" / name
    if not path.exists():
        pytest.skip(f"{name} is not available")
    return path
