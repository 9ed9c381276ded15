"""What the differences from a printed table show together, beyond each cell's verdict."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from lifedist_workflow.audit.verdicts import THRESHOLD, Comparison
from lifedist_workflow.stages.results import Outcome

# A difference below this is shown as a match, even where the errors are so small that it is real.
NEGLIGIBLE = 0.001
# The share of its cells that a table or a column needs, to count as reproduced but for misprints.
NEARLY_ALL = 0.9


def matches(cell: Comparison) -> bool:
    """Whether the cell agrees, or differs by a negligible amount. It must not be inconclusive."""
    return abs(cell.z) <= THRESHOLD or abs(cell.relative_difference) < NEGLIGIBLE


def shows_closeness(cell: Comparison) -> bool:
    """Whether its relative difference means something.

    That of a cell which agrees is mere rounding if it has one digit, and noise if a zero would agree as well.
    """
    two_digits = abs(cell.printed) >= 9.5 * 10.0**-cell.decimals
    size = max(abs(cell.value), abs(cell.printed))
    is_noise = cell.error > max(size / THRESHOLD, THRESHOLD * cell.rounding_error)
    return bool(cell.value) and (cell.verdict != "agrees" or (two_digits and not is_noise))


def printed_fit_is_worse(outcome: Outcome) -> bool:
    """Whether the printed estimates are further below our maximum than their rounding would put them."""
    return outcome.values.get("loglik", 0) - outcome.values.get("printed_loglik", math.inf) > 0.1


def by_column(cells: Sequence[Comparison]) -> dict[str, list[Comparison]]:
    columns = defaultdict(list)
    for cell in cells:
        columns[cell.quantity].append(cell)
    return columns


def leaning(column: Sequence[Comparison]) -> int:
    """1 or -1 if the printed values, pooled over independent scenarios, lie above or below ours; else 0."""
    z = defaultdict(list)
    for cell in column:
        if cell.mcse > 0 and not abs(cell.relative_difference) < NEGLIGIBLE:
            # z is clipped, so that one misprint cannot decide for a whole column.
            z[cell.scenario].append(max(-THRESHOLD, min(cell.z, THRESHOLD)))
    # Stouffer's method: a sum of k independent z, over sqrt(k), is standard normal.
    pooled = sum(map(fmean, z.values())) / math.sqrt(len({cell.scenario for cell in column}))
    return int(math.copysign(1, pooled)) if abs(pooled) > THRESHOLD else 0
