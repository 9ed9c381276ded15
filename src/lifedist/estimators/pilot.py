"""How hard a law's fits have to search, as a pilot study on simulated samples shows.

Most laws have one maximum, and a thorough search would cost them twenty times the fit. The pilot's samples
depend on nothing but the law, so that no fit depends on its batch.
"""

import numpy as np

from lifedist.distributions.law import Law
from lifedist.estimators.criteria import CRITERIA
from lifedist.estimators.starting_values import starting_values
from lifedist_engine.optimisers.newton.box import Box
from lifedist_engine.optimisers.newton.compiled import Optima
from lifedist_engine.optimisers.newton.search import CAREFUL, LIGHT, THOROUGH, Effort, Search
from lifedist_engine.optimisers.objective import TIE, Objective
from lifedist_engine.optimisers.records import End, Samples
from lifedist_engine.types import cached

# The pilot draws from so many members of the family so many samples each, of this size.
_MEMBERS, _SAMPLES_EACH, _SIZE = 8, 6, 32
_MAX_ITERATIONS = 100
# A sample of at most this many values can have several maxima under any law.
_SMALL = 40


def effort_for(family: type[Law], objective: Objective) -> Effort:
    """The effort that the pilot study calls for, and at least a careful one for small samples."""
    effort = _pilot(family, objective.method)
    return CAREFUL if effort is LIGHT and objective.samples.x.shape[1] <= _SMALL else effort


@cached
@np.errstate(all="ignore")
def _pilot(family: type[Law], method: str) -> Effort:
    """Compare a careful search with the runs from scattered starts.

    The effort is light if no sample has two maxima. It is thorough if the careful search misses maxima that
    are as good as its own, such as a mixture's with its components exchanged.
    """
    samples = _simulated(family)
    if not len(samples):
        return THOROUGH
    objective = CRITERIA[method](samples)
    box = Box(family, objective, {}, {})
    # An end of the support that may pass into the data makes an optimum between each two values.
    if box.ends and not objective.covers:
        return THOROUGH
    start = box.point_inside(starting_values(family, samples), objective)
    search = Search(objective, box, start, _MAX_ITERATIONS, keep=True)
    search.explore(CAREFUL._replace(margin=CAREFUL.depth))
    careful = search.maximum.take(search.rows)
    search.explore(LIGHT._replace(starts=2, all_samples=True))
    runs = Optima.joined(search.found)

    known = careful.take(runs.row)
    elsewhere = (np.abs(runs.point - known.point) > 0.1 * known.unit).any(axis=1)
    second_maximum = elsewhere & (runs.end == End.MAXIMUM) & (known.end == End.MAXIMUM)
    missed = np.unique(runs.row[second_maximum & (runs.value > known.value - TIE)])
    if len(missed) > 1:
        return THOROUGH
    if len(family.parameters) > 3:
        return CAREFUL._replace(all_samples=True)
    return CAREFUL if second_maximum.any() else LIGHT


@cached
def _simulated(family: type[Law]) -> Samples:
    """Samples from members of the family around its typical one. Members that cannot be drawn are skipped."""
    generator = np.random.default_rng(0)
    parts = [np.empty((0, _SIZE, family.dimension))]
    for sizes in np.exp(generator.uniform(-1.5, 1.5, (_MEMBERS, len(family.parameters)))):
        values = [p.typical_near(size) for p, size in zip(family.parameters, sizes, strict=True)]
        law = family.unchecked(*values)
        try:
            x = law.rvs((_SAMPLES_EACH, _SIZE), generator)
        except Exception:  # a user's formula can raise anything
            continue
        if np.isfinite(x).all():
            parts.append(np.atleast_3d(x))
    x = np.concatenate(parts)
    return Samples(x[:, :, 0] if family.dimension == 1 else x)
