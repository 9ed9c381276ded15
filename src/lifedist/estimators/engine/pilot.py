"""Whether a law's likelihood has maxima that no scan leads to, as a mixture's has.

Scattered starts cost many times a plain fit, so they are tried once on simulated samples of the law. Those
depend on nothing but the law.
"""

import numpy as np

from lifedist.distributions.law import Law
from lifedist.estimators.criteria import likelihood
from lifedist.estimators.engine.box import Box
from lifedist.estimators.engine.optimiser import End
from lifedist.estimators.engine.search import TIE, Search
from lifedist.estimators.engine.starts import starting_values
from lifedist.estimators.records import Samples
from lifedist.numerics.caching import cached

_MEMBERS, _SAMPLES_EACH, _SIZE = 8, 4, 48
_STARTS, _MAX_ITERATIONS = 8, 100


@cached
@np.errstate(all="ignore")
def has_separate_maxima(family: type[Law]) -> bool:
    if len(family.parameters) > 3:
        return True
    samples = _simulated(family)
    if not len(samples):
        return True
    objective = likelihood(samples)
    box = Box(family, objective, {}, {})
    start = box.point_inside(starting_values(family, samples), objective)
    search = Search(objective, box, start, _MAX_ITERATIONS).explore(thorough=False, scatter=False)
    first = search.best.take(search.rows)
    search.scatter(np.flatnonzero(first.end == End.MAXIMUM), _STARTS)
    for found in search.found:
        known = first.take(found.row)
        elsewhere = (np.abs(found.point - known.point) > 0.1 * known.unit).any(axis=1)
        if (elsewhere & (found.end == End.MAXIMUM) & (found.value > known.value - TIE)).any():
            return True
    return False


def _simulated(family: type[Law]) -> Samples:
    generator, parts = np.random.default_rng(0), []
    for sizes in np.exp(generator.uniform(-1.5, 1.5, (_MEMBERS, len(family.parameters)))):
        law = family.unchecked(*(p.typical_near(size) for p, size in zip(family.parameters, sizes, strict=True)))
        try:
            x = law.rvs((_SAMPLES_EACH, _SIZE), generator)
        except Exception:  # a user's formula can raise anything
            continue
        if np.isfinite(x).all() and np.isfinite(law.logpdf(x)).all():
            parts.append(x)
    return Samples(np.concatenate(parts) if parts else np.empty((0, _SIZE)))
