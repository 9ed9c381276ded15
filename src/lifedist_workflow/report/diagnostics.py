"""What the differences from a printed table show together, beyond each cell's verdict."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, stdev

from lifedist_workflow.audit.verdicts import THRESHOLD, Comparison
from lifedist_workflow.stages.results import Outcome

# A difference below this is shown as a match, even where the errors are so small that it is real.
NEGLIGIBLE = 0.001
# The share of its cells that a table or a column needs, to count as reproduced but for misprints.
NEARLY_ALL = 0.9
_FEWEST_CELLS = 10
_FEWEST_REPLICATES = 20


def z_at(cell: Comparison, replicates: float | None) -> float:
    """The cell's z if the paper had run that many replicates. None stands for the count that it states."""
    return cell.difference / math.sqrt(_variance(cell, replicates))


def _variance(cell: Comparison, replicates: float | None) -> float:
    # The paper's Monte Carlo variance is inversely proportional to its number of replicates.
    added = cell.paper_mcse**2 * max(cell.replicates / replicates - 1, 0) if replicates else 0
    # An error that heavy tails have inflated must not excuse a difference at a smaller count either.
    if cell.error > cell.ceiling:
        added *= (cell.ceiling / cell.error) ** 2
    return cell.error**2 + added + cell.rounding_error**2


def matches(cell: Comparison, replicates: float | None = None) -> bool:
    """Whether the cell agrees, or differs by a negligible amount. It must not be inconclusive."""
    return abs(z_at(cell, replicates)) <= THRESHOLD or abs(cell.relative_difference) < NEGLIGIBLE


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


def leaning(column: Sequence[Comparison], replicates: float | None = None) -> int:
    """1 or -1 if the printed values, pooled over independent scenarios, lie above or below ours; else 0."""
    z = defaultdict(list)
    for cell in column:
        if cell.mcse > 0 and not abs(cell.relative_difference) < NEGLIGIBLE:
            # z is clipped, so that one misprint cannot decide for a whole column.
            z[cell.scenario].append(max(-THRESHOLD, min(z_at(cell, replicates), THRESHOLD)))
    # Stouffer's method: a sum of k independent z, over sqrt(k), is standard normal.
    pooled = sum(map(fmean, z.values())) / math.sqrt(len({cell.scenario for cell in column}))
    return int(math.copysign(1, pooled)) if abs(pooled) > THRESHOLD else 0


def implied_replicates(cells: Sequence[Comparison]) -> int | None:
    """The paper's replicate count that would explain differences which are centred but too scattered.

    It is the maximum-likelihood estimate under normal differences, to one significant digit. The result is
    None if the stated count explains them, or if no count does.
    """
    simulated = [cell for cell in cells if cell.paper_mcse > 0]
    if len(simulated) < _FEWEST_CELLS:
        return None

    def deviance(count: float | None) -> float:
        # z is clipped, so that misprints have little weight in the estimate.
        return sum(math.log(_variance(c, count)) + min(z_at(c, count) ** 2, THRESHOLD**2) for c in simulated)

    stated = max(cell.replicates for cell in simulated)
    counts = [digit * 10**power for power in range(len(str(stated))) for digit in range(1, 10)]
    best = min((count for count in counts if count <= stated), key=deviance)
    if not _FEWEST_REPLICATES <= best <= stated / 2 or deviance(None) - deviance(best) < THRESHOLD**2:
        return None
    explained = [cell for cell in simulated if matches(cell, best)]
    centred = all(_is_centred([z_at(c, best) for c in column]) for column in by_column(explained).values())
    return best if centred and len(explained) >= NEARLY_ALL * len(simulated) else None


def _is_centred(z: Sequence[float]) -> bool:
    """A t test of the mean. It uses the column's own scatter, as a small count would excuse any shift."""
    return len(z) < 3 or abs(fmean(z)) * math.sqrt(len(z)) <= THRESHOLD * stdev(z)
