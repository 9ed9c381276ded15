"""Which cases a laws file gives: each of its studies is a point of a law."""

from pathlib import Path

import yaml

from optima.cases import Case
from optima.criteria import CRITERIA

LAWS = Path(__file__).parents[1] / "cases" / "laws" / "laws.yaml"
SIZES = (20, 100)


def cases(path=LAWS, samples=100, criteria=None):
    """A list of cases for each law's name."""
    document = yaml.safe_load(Path(path).read_text())
    plan = {"not_smooth": [], "varied": [], "further": {}}
    if Path(path).samefile(LAWS):
        plan = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text())
    found, fewer = {}, max(1, samples // 4)
    for law in document["laws"]:
        name = law["name"]
        if name in plan["not_smooth"]:
            continue
        points = [study["parameters"] for study in document["studies"] if study["distribution"] == name]
        points += [plan["further"][name]] if name in plan["further"] else []
        if not points:
            raise ValueError(f"no study gives a point for {name}")
        found[name] = [
            Case(law, {k: float(v) for k, v in point.items()}, n, c, samples if c == "mle" else fewer)
            for c in criteria or (CRITERIA if name in plan["varied"] else ["mle"])
            for point in points
            for n in SIZES
        ]
    return found
