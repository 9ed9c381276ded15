"""How the ends of a law's support depend on its parameters. End 0 is the lower, and end 1 the upper."""

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.family import LawLike
from lifedist_engine.parameter import trial_points
from lifedist_engine.types import Array, cached


def supports(family: type[LawLike], params: Array) -> Array:
    """Both ends, for each row of parameter values."""
    if family.broadcasts:
        low, high = family.unchecked(*params.T).support()
        return np.column_stack(np.broadcast_arrays(low, high, params[:, 0])[:2])
    return np.array([family.unchecked(*row).support() for row in params], float)


def moves_ends(family: type[LawLike], params: Array) -> NDArray[np.bool_]:
    """Whether a small change of a parameter moves an end, in the shape (rows, parameters, 2)."""
    ends = supports(family, params)
    nudged = [np.where(chosen, 0.999 * params + 1e-6, params) for chosen in np.eye(params.shape[1])]
    return np.stack([supports(family, each) != ends for each in nudged], axis=1)


@cached
@np.errstate(all="ignore")
def thresholds(family: type[LawLike]) -> dict[int, int]:
    """For each end that is itself a parameter, that parameter's place."""
    params = trial_points(family.parameters, {}, {}, reach=6)
    ends = supports(family, params)[:, :, None]
    # SciPy gives NaN for shapes that it does not allow.
    is_equal = ends == params[:, None]
    is_threshold = is_equal.any(axis=0) & (is_equal | np.isnan(ends)).all(axis=0)
    return {int(end): int(place) for end, place in np.argwhere(is_threshold)}
