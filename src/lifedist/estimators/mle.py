"""Maximum likelihood for any univariate law, with any censoring."""

import warnings
from collections.abc import Mapping

import numpy as np

from lifedist.distributions.univariate import Univariate
from lifedist.estimators.ascent import Climb, End
from lifedist.estimators.likelihood import Observed
from lifedist.estimators.records import Bounds, Estimates, Samples, Status
from lifedist.estimators.reparameterise import Reparameterisation
from lifedist.estimators.search import LONG_WAY, Search
from lifedist.names import listing
from lifedist.numerics.arrays import Array

RISING_TO_POLE = "the likelihood keeps rising as the support closes in"
_POLES = ("its lower end nears the smallest", "its upper end nears the largest")


def solve(
    family: type[Univariate],
    samples: Samples,
    fixed: Mapping[str, float],
    *,
    search: bool = False,
    start: Mapping[str, float] | None = None,
    max_iterations: int = 500,
    bounds: Bounds | None = None,
) -> Estimates:
    if bounds:
        raise ValueError("bounds are for the method em")
    estimates = Estimates.blank(len(samples), len(family.parameters))
    for row in range(len(samples)):
        try:
            # Trial points stray far enough to overflow, and then simply lose.
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                finder = Search(family, Observed.of(samples, row), fixed, search, max_iterations, start)
                best = finder.best()
                status, message = _verdict(finder, best)
                values, loglik, cov = _estimate(finder, best)
        except Exception as error:  # a user's law can raise anything, and the other rows must go on
            estimates.messages[row] = f"{type(error).__name__}: {error}"
            continue
        if message:
            estimates.messages[row] = message
        if status != Status.FAILED:
            estimates.params[row], estimates.loglik[row], estimates.cov[row] = values, loglik, cov
        estimates.status[row], estimates.iterations[row] = status, finder.iterations
    return estimates


def _verdict(finder: Search, best: Climb) -> tuple[Status, str]:
    chart = finder.chart
    values = chart.values(best.point[None])[0]
    reached = f"the best log-likelihood reached is {best.height:.4f}"
    if best.height == -np.inf:
        where = "the start and all other values tried" if chart.free else "the fixed values"
        return Status.FAILED, f"the likelihood is zero or undefined at {where}"
    if best.end is End.CORNER:
        return (
            Status.CONVERGED,
            "the likelihood is not smooth at its maximum, so there are no standard errors",
        )
    if best.end is not End.PEAK and (side := chart.pole(best.point)) is not None:
        return Status.NO_MAXIMUM, f"{RISING_TO_POLE}: {_POLES[side]} value; {reached}"
    if best.end is End.PEAK:
        # An anchored parameter at the data's extreme is not on an edge of its own domain.
        edges = [i for i in chart.onto_folds(best.point)[1] if i not in chart.anchors.parameters]
        at = " and ".join(f"{chart.family.names()[i]} = {round(values[i], 8):g}" for i in edges)
        return (Status.BOUNDARY, f"the maximum is on the edge {at}") if edges else (Status.CONVERGED, "")
    if best.end is End.TIRED:
        return Status.NOT_CONVERGED, f"still rising after {best.iterations} iterations; {reached}"
    if finder.peak is not None:
        local = zip(chart.family.names(), chart.values(finder.peak.point[None])[0], strict=True)
        reached += f" (a local maximum of {finder.peak.height:.4f} lies at "
        reached += f"{', '.join(f'{name} = {value:.5g}' for name, value in local)})"
    travelled = best.point - chart.point(chart.home)
    if best.end is End.STUCK and np.abs(travelled).max() < LONG_WAY:
        return Status.NOT_CONVERGED, f"the likelihood is not smooth enough to locate its maximum; {reached}"
    return Status.NO_MAXIMUM, f"the likelihood {_ridge(finder, best, travelled)}; {reached}"


def _ridge(finder: Search, best: Climb, travelled: Array) -> str:
    """The course of the ridge that a climb ended on, in words."""
    chart, shape = finder.chart, best.shape
    flattest = shape.axes[:, np.abs(shape.curvature).argmin()]
    both_ways = best.point + np.outer([1, -1], flattest) * np.maximum(np.abs(travelled @ flattest), 5)
    # A spike is not climbed to, so the shape is not its own.
    if best.iterations and (finder.surface(both_ways) > best.height - 1e-4).all():
        names = [chart.family.names()[i] for i, v in zip(chart.free, flattest, strict=True) if abs(v) > 0.05]
        return f"is level along a ridge in {listing(names, len(names))}, which the data do not determine"
    heading = shape.flat_part(travelled) if best.stretch is None else best.stretch
    return f"keeps rising as {_limits(chart, best.point, heading if heading.any() else flattest)}"


def _limits(chart: Reparameterisation, point: Array, heading: Array) -> str:
    """Where the parameters go if the coordinates keep to `heading`, shapes first."""
    heading = heading / np.abs(heading).max()
    change = chart.jacobian(point) @ heading
    parts = []
    for column in np.argsort(
        [bool(chart.family.parameters[i].unit_power) for i in chart.free], kind="stable"
    ):
        if abs(heading[column]) > 0.02:
            parameter = chart.family.parameters[chart.free[column]]
            limit = parameter.high if change[chart.free[column]] > 0 else parameter.low
            parts.append(f"{parameter.name} → {limit:g}".replace("inf", "∞"))
    return listing(parts, len(parts))


def _estimate(finder: Search, best: Climb) -> tuple[Array, float, Array]:
    """The parameters, their log-likelihood, and the inverse observed information where there is one."""
    chart, point, height = finder.chart, best.point, best.height
    cov = np.full((len(chart.home),) * 2, np.nan)
    if best.end is End.PEAK and chart.free:
        on_edge, folded = chart.onto_folds(point)
        # Rounding can leave a value just outside a support that ends exactly at it.
        if folded and np.isfinite(edge_height := finder.surface(on_edge[None])[0]):
            point, height = on_edge, edge_height
        jacobian = chart.jacobian(point)
        regular = np.ix_(*[[i for i in chart.free if i not in folded]] * 2)
        cov[regular] = (jacobian @ best.shape.covariance() @ jacobian.T)[regular]
    return chart.values(point[None])[0], height, cov
