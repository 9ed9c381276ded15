"""A few weighted values that stand for a large sample while its maximum is being looked for."""

import numpy as np

from lifedist_engine.optimisers.objective import Term
from lifedist_engine.types import Array

_GROUPS = 500
# A term of at most this many values is left as it is.
SMALL = 4 * _GROUPS


def thinned(term: Term) -> Term:
    """For a term of one sample, a term with nearly the same sum."""
    present = term.weight[0] != 0
    weight = term.weight[0][present]
    columns = [column[0][present] for column in term.columns]
    if len(weight) > SMALL and len(columns) == 1:
        if not (np.diff(columns[0]) > 0).all():  # sorting a life test's times again would only cost memory
            columns[0], place = np.unique(columns[0], return_inverse=True)
            weight = np.bincount(place, weight)
        if len(weight) > SMALL:
            columns[0], weight = _keeping_moments(columns[0], weight)
    elif len(weight) > SMALL:
        # With several columns, the middle member of each group stands for the group.
        order = np.lexsort(columns[::-1])
        firsts = _group_starts(len(weight))
        middles = order[firsts + np.diff(firsts, append=len(weight)) // 2]
        weight = np.add.reduceat(weight[order], firsts)
        columns = [column[middles] for column in columns]
    return Term(term.formula, weight[None], tuple(column[None] for column in columns))


def _group_starts(size: int) -> np.ndarray:
    """Where groups of neighbours begin. Groups shrink towards both ends, where log-densities bend most."""
    ranks = np.geomspace(1, size // 2, _GROUPS // 2).astype(int)
    return np.unique(np.concatenate([[0], ranks, size - ranks]))


def _keeping_moments(times: Array, weights: Array) -> tuple[Array, Array]:
    """Replace each group by the two weighted times that keep its first three moments.

    This is two-point Gaussian quadrature. With the central moments m₂ and m₃, s = m₃ / 2m₂ and
    r = √(m₂ + s²), the times lie at s ∓ r from the mean and have the shares (1 ± s/r) / 2 of the weight.
    """
    firsts = _group_starts(len(times))
    sizes = np.diff(firsts, append=len(times))
    total = np.add.reduceat(weights, firsts)
    mean = np.where(sizes == 1, times[firsts], np.add.reduceat(weights * times, firsts) / total)
    width = np.where(sizes == 1, 1.0, times[firsts + sizes - 1] - times[firsts])
    deviation = (times - np.repeat(mean, sizes)) / np.repeat(width, sizes)
    second, third = (np.add.reduceat(weights * deviation**power, firsts) / total for power in (2, 3))
    shift = np.divide(third, 2 * second, out=np.zeros_like(third), where=second > 0)
    reach = np.sqrt(second + shift**2)
    tilt = np.divide(shift, reach, out=np.zeros_like(shift), where=reach > 0)
    nodes = mean[:, None] + width[:, None] * np.column_stack([shift - reach, shift + reach])
    return nodes.ravel(), (total[:, None] * np.column_stack([1 + tilt, 1 - tilt]) / 2).ravel()
