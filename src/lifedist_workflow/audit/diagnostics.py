"""What the differences from a printed table show together, beyond each cell's verdict.

Cells of one scenario come from the same samples, so they are averaged first. Scenarios are independent.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import NormalDist, fmean
from typing import NamedTuple

from scipy.special import chdtrc

from lifedist_workflow.audit.verdicts import THRESHOLD, Comparison
from lifedist_workflow.stages.results import Outcome

# A difference below this is shown as a match, even where the errors are so small that it is real.
NEGLIGIBLE = 0.001
# The chance that each test of a whole table blames a correct one. Its parts share it, by Bonferroni's rule.
_FALSE_ALARM = 0.01


class Part(NamedTuple):
    """A column, or those of its cells that have one estimator, one sample size, or both."""

    quantity: str
    estimator: str = ""
    n: int = 0


def matches(cell: Comparison) -> bool:
    """Whether the cell agrees, or differs by a negligible amount."""
    return cell.verdict == "agrees" or (cell.verdict == "differs" and _is_negligible(cell))


def _is_negligible(cell: Comparison) -> bool:
    return abs(cell.relative_difference) < NEGLIGIBLE


def shows_closeness(cell: Comparison) -> bool:
    """Whether its relative difference means something. It does not if it agrees, but so would a printed 0."""
    is_small = abs(cell.value) <= THRESHOLD * math.hypot(cell.error, cell.rounding_error)
    return bool(cell.value) and not (cell.verdict == "agrees" and is_small)


def printed_fit_is_worse(outcome: Outcome) -> bool:
    """Whether the printed estimates are further below our maximum than their rounding would put them."""
    return outcome.values.get("loglik", 0) - outcome.values.get("printed_loglik", math.inf) > 0.1


def by_column(cells: Sequence[Comparison]) -> dict[str, list[Comparison]]:
    columns = defaultdict(list)
    for cell in cells:
        columns[cell.quantity].append(cell)
    return columns


def within_chance(cells: Sequence[Comparison]) -> bool:
    """Whether no cell is further off than chance puts the worst of so many."""
    limit = max(THRESHOLD, _limit(len(cells)))
    return all(abs(cell.z) <= limit or _is_negligible(cell) for cell in cells)


def leanings(cells: Sequence[Comparison]) -> dict[Part, int]:
    """The largest parts whose printed values lie above ours (1) or below them (-1) overall."""
    cells = _without_misprint(cells)
    parts = defaultdict(list)
    for cell in cells:
        for part in _with_wider(Part(cell.quantity, cell.estimator, cell.n)):
            parts[part].append(cell)
    pooled = {}
    for part, own in parts.items():
        rivals = [c for c in parts[part._replace(estimator="")] if part.estimator not in ("", c.estimator)]
        if len({cell.scenario for cell in own}) > 1:
            pooled[part] = _pooled_z(own, rivals)
    limit = _limit(len(pooled))
    sides = {part: 1 if value > 0 else -1 for part, value in pooled.items() if abs(value) > limit}
    return {
        part: side
        for part, side in sides.items()
        if all(sides.get(wider) != side for wider in _with_wider(part) if wider != part)
    }


def _pooled_z(cells: Sequence[Comparison], rivals: Sequence[Comparison]) -> float:
    """By Stouffer's method, a sum of k independent z over sqrt(k) is standard normal.

    Estimators that share their samples err to the same side. So where the other estimators' cells, the
    `rivals`, lie on the opposite side, the contrast with them is the sharper test.
    """
    z, theirs = _by_scenario(cells, _pooling_z), _by_scenario(rivals, _pooling_z)
    pooled = sum(z.values()) / math.sqrt(len(z))
    contrast = sum(z[scenario] - theirs.get(scenario, 0) for scenario in z) / math.sqrt(2 * len(z))
    return max(pooled, contrast, key=abs) if pooled * contrast > 0 else pooled


def is_scattered(cells: Sequence[Comparison]) -> bool:
    """Whether the differences of the table, or of a column, are too large together, whatever their signs."""
    cells = _without_misprint(cells)
    groups = [cells, *by_column(cells).values()]
    squares = [_by_scenario(group, lambda cell: _pooling_z(cell) ** 2).values() for group in groups]
    # A sum of k independent z² is chi-squared with k degrees of freedom.
    return any(chdtrc(len(own), sum(own)) < _FALSE_ALARM / len(groups) for own in squares if len(own) > 1)


def _without_misprint(cells: Sequence[Comparison]) -> list[Comparison]:
    """The cell that differs most is taken for a misprint if it is far off, and says nothing of the others."""
    worst = max(cells, key=lambda cell: abs(cell.z), default=None)
    return [cell for cell in cells if cell is not worst or abs(cell.z) < 2 * THRESHOLD]


def _limit(tests: int) -> float:
    return -NormalDist().inv_cdf(_FALSE_ALARM / 2 / max(tests, 1))


def _with_wider(part: Part) -> list[Part]:
    return [Part(part.quantity, estimator, n) for estimator in ("", part.estimator) for n in (0, part.n)]


def _by_scenario(cells: Sequence[Comparison], value: Callable[[Comparison], float]) -> dict[str, float]:
    values = defaultdict(list)
    for cell in cells:
        values[cell.scenario].append(value(cell))
    return {scenario: fmean(own) for scenario, own in values.items()}


def _pooling_z(cell: Comparison) -> float:
    """The z of what rounding cannot explain, as rounding may go the same way in every row.

    It is clipped, so that a few misprints cannot decide for many cells.
    """
    beyond = abs(cell.difference) - 10.0**-cell.decimals / 2
    if beyond <= 0 or _is_negligible(cell):
        return 0.0
    return math.copysign(min(beyond / math.hypot(cell.error, cell.rounding_error), THRESHOLD), cell.z)
