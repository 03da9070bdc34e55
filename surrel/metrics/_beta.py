"""Beta of a cheap model, from nothing but where it fails.

Ever wider normal samples find the failure regions. The cross-entropy method then fits a mixture of
unit normals to them, and importance sampling from that mixture gives the probability. Unlike
ImportanceSampling, it shifts one set of Sobol points, so that like surrogates get like scores.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import logsumexp, ndtri, ndtri_exp, softmax
from scipy.stats import qmc

from .._typing import Array, Mask

Event: TypeAlias = Callable[[Array], Mask]

# Beyond any beta that the widest sample can find.
UNSEEN_BETA = 20.0
_WIDTHS = 1.5, 2.0, 3.0, 4.0
_ENOUGH_SHARE = 0.05
_COMPONENTS = 8
_ROUNDS = 3


@dataclass(frozen=True)
class Mixture:
    """Normals of unit variance about ``means`` (k, d), with probabilities ``shares`` (k,)."""

    means: Array
    shares: Array

    def shift(self, noise: Array) -> Array:
        """Return a sample from standard normal ``noise``, each component in its exact share."""
        place = (np.arange(len(noise)) + 0.5) / len(noise)
        return noise + self.means[np.searchsorted(np.cumsum(self.shares), place)]

    def log_ratios(self, U: Array) -> Array:
        """Return the log of each component's density over the standard normal's, as (n, k)."""
        return U @ self.means.T - np.sum(self.means**2, axis=1) / 2 + np.log(self.shares)

    def log_weights(self, U: Array) -> Array:
        """Return the log of the standard normal density over the mixture's."""
        return -logsumexp(self.log_ratios(U), axis=1)

    def refitted(self, U: Array, weight: Array) -> "Mixture":
        """Return the mixture after a few steps of expectation-maximisation on weighted points."""
        mixture = self
        # A component moves only as far as several points agree, and none dies out.
        inertia = U.shape[1] * np.sum(weight**2) / 4
        for _ in range(3):
            belongs = softmax(mixture.log_ratios(U), axis=1) * weight[:, None]
            mass = belongs.sum(axis=0)
            means = (belongs.T @ U + inertia * self.means) / (mass + inertia)[:, None]
            mixture = Mixture(means, 0.9 * mass + 0.1 / len(mass))
        return mixture


def beta_from_signs(fails: Event, d: int, n_samples: int, seed: int) -> float:
    """Return ``-Phi^-1(P[fails(U)])`` for standard normal U in d dimensions."""
    sobol = qmc.Sobol(d, rng=seed).random_base2((n_samples - 1).bit_length())[:n_samples]
    noise = ndtri(sobol + 2.0**-31)
    if fails(noise[: n_samples // 32]).mean() > 0.5:  # Then safety is the rare event.
        return -_beta_of(lambda U: ~fails(U), noise)
    return _beta_of(fails, noise)


def _beta_of(event: Event, noise: Array) -> float:
    pilot = noise[: len(noise) // 4]
    found = pilot[event(pilot)]
    for width in _WIDTHS:
        if len(found) < _ENOUGH_SHARE * len(pilot):
            found = np.vstack([found, width * pilot[event(width * pilot)]])
    if not len(found):
        return UNSEEN_BETA
    mixture = _cover(found)
    for _ in range(_ROUNDS):
        U = mixture.shift(pilot)
        if len(U := U[event(U)]):
            mixture = mixture.refitted(U, softmax(mixture.log_weights(U)))
    U = mixture.shift(noise)
    if not len(U := U[event(U)]):
        return UNSEEN_BETA
    log_probability = min(logsumexp(mixture.log_weights(U)) - np.log(len(noise)), -1e-3)
    return min(-float(ndtri_exp(log_probability)), UNSEEN_BETA)


def _cover(found: Array) -> Mixture:
    """Return components at the means of clusters of the points, grown from points far apart."""
    means = found[[np.argmin(np.sum(found**2, axis=1))]]
    while len(means) < min(_COMPONENTS, 1 + len(found) // (2 * found.shape[1])):
        means = np.vstack([means, found[np.argmin(_cosines(found, means).max(axis=1))]])
    for _ in range(5):
        nearest = _cosines(found, means).argmax(axis=1)
        means = np.array([found[nearest == k].mean(axis=0) for k in np.unique(nearest)])
    # The mean of a few points in many dimensions is mostly noise: James and Stein's shrinkage.
    noise = found.shape[1] / np.unique(nearest, return_counts=True)[1]
    means *= (1 - noise / np.maximum(np.sum(means**2, axis=1), noise))[:, None]
    return Mixture(means, np.full(len(means), 1 / len(means)))


def _cosines(A: Array, B: Array) -> Array:
    return A @ B.T / (np.outer(np.linalg.norm(A, axis=1), np.linalg.norm(B, axis=1)) + 1e-300)
