"""Importance sampling from mixtures of Student's t on fixed Sobol points, for many integrals at once.

Every component has an equal share of the points, and a point is weighted by the density of the whole mixture
(Owen and Zhou, 2000). The mixture adapts by EM steps on the weighted points (Cappé et al., 2008).

The first axis of every array runs over the integrals, and no integral depends on another.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lifedist_engine.types import Array

# The points come in so many equal blocks, each of which is a rule of its own. Their spread shows the error.
BLOCKS = 8
_DEGREES = 5
# A component's old centre and scale count for so many points when it is refitted.
_INERTIA = 4.0


class Mixture(NamedTuple):
    """The components' `centres`, and the lower triangular `roots` of their scale matrices.

    They have the shapes (integrals, components, d) and (integrals, components, d, d).
    """

    centres: Array
    roots: Array

    @property
    def size(self) -> int:
        return self.centres.shape[1]

    def take(self, rows: NDArray) -> "Mixture":
        return Mixture(self.centres[rows], self.roots[rows])

    def components(self, chosen: NDArray[np.intp]) -> "Mixture":
        """`chosen` has a row of components' numbers for each integral."""
        rows = np.arange(len(chosen))[:, None]
        return Mixture(self.centres[rows, chosen], self.roots[rows, chosen])

    def joined(self, other: "Mixture") -> "Mixture":
        return Mixture(*(np.concatenate(parts, axis=1) for parts in zip(self, other, strict=True)))

    def points(self, count: int) -> Array:
        """Of shape (integrals, count, d), ordered by block and then by component."""
        rows, size, d = self.centres.shape
        points = self.centres[..., None] + self.roots @ _standard_points(size, count // size, d)
        by_block = points.reshape(rows, size, d, BLOCKS, -1).transpose(0, 2, 3, 1, 4)
        return by_block.reshape(rows, d, count).mT

    def densities(self, points: Array) -> Array:
        """Each component's density up to one constant factor, of shape (integrals, components, points)."""
        d = self.centres.shape[2]
        standard = np.linalg.inv(self.roots) @ (points.mT[:, None] - self.centres[..., None])
        base = 1 / (1 + np.einsum("rkdn,rkdn->rkn", standard, standard) / _DEGREES)
        volumes = self.roots.diagonal(axis1=2, axis2=3).prod(axis=2)
        return base ** ((_DEGREES + d) / 2) / volumes[..., None]

    def refitted(self, points: Array, weights: Array, densities: Array) -> "Mixture":
        """One EM step. A component's scale is the covariance of its points, so it is wider than they are."""
        shares = densities * (weights / densities.sum(axis=1))[:, None]
        shares = np.nan_to_num(shares / shares.sum(axis=2, keepdims=True))
        effective = 1 / np.einsum("rkn,rkn->rk", shares, shares)
        trust = np.nan_to_num(effective / (effective + _INERTIA))[..., None]
        deviations = points.mT[:, None] - self.centres[..., None]
        shift = trust * (deviations @ shares[..., None])[..., 0]
        deviations -= shift[..., None]
        cov = (deviations * shares[:, :, None]) @ deviations.mT
        cov = trust[..., None] * cov + (1 - trust[..., None]) * (self.roots @ self.roots.mT)
        return Mixture(self.centres + shift, square_root(cov))

    def at_heaviest(self, points: Array, weights: Array) -> tuple["Mixture", Array]:
        """A narrower copy of each component at its heaviest point, and that point's weight."""
        by_component = np.arange(weights.shape[1]).reshape(BLOCKS, self.size, -1).swapaxes(0, 1)
        places = by_component.reshape(self.size, -1)
        heaviest = places[np.arange(self.size), weights[:, places].argmax(axis=2)]
        rows = np.arange(len(weights))[:, None]
        return Mixture(points[rows, heaviest], 0.7 * self.roots), weights[rows, heaviest]

    def extended(self, candidates: "Mixture", needs: Array, size: int) -> "Mixture":
        """Add the candidates of greatest need one by one, until there are `size` components.

        A need is inversely proportional to the mixture's density, so it falls when a neighbour is added.
        """
        mixture = self
        before = self.densities(candidates.centres).sum(axis=1)
        now = before.copy()
        while mixture.size < size:
            chosen = candidates.components(np.nan_to_num(needs * before / now).argmax(axis=1)[:, None])
            now += chosen.densities(candidates.centres)[:, 0]
            mixture = mixture.joined(chosen)
        return mixture


def square_root(cov: Array) -> Array:
    """Cholesky's factor. A matrix that rounding has left singular or indefinite is widened a little."""
    errors = np.sqrt(np.abs(cov.diagonal(axis1=-2, axis2=-1)))
    errors = np.where((errors > 0) & (errors < np.inf), errors, 1.0)
    correlations = np.clip(np.nan_to_num(cov / errors[..., None] / errors[..., None, :]), -1, 1)
    lacking = np.maximum(1e-12 - np.linalg.eigvalsh(correlations)[..., :1], 0)
    return errors[..., None] * np.linalg.cholesky(correlations + lacking[..., None] * np.eye(cov.shape[-1]))


@cache
def _standard_points(components: int, each: int, d: int) -> Array:
    """Sobol points as draws of the standard d-variate t, of shape (components, d, each).

    Given x₁ … xⱼ, the next coordinate is √((ν + Σ xᵢ²)/(ν + j)) times a t with ν + j degrees of freedom.
    """
    from scipy.stats import qmc

    count = components * each
    # One fixed scrambling, with each point in the middle of its cell.
    uniforms = (np.floor(count * qmc.Sobol(d, rng=0).random(count).T) + 0.5) / count
    x = np.zeros_like(uniforms)
    for j in range(d):
        scale = np.sqrt((_DEGREES + np.square(x).sum(axis=0)) / (_DEGREES + j))
        x[j] = scale * special.stdtrit(_DEGREES + j, uniforms[j])
    return np.ascontiguousarray(x.reshape(d, components, each).transpose(1, 0, 2))
