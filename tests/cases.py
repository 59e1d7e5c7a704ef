"""One small data set for each model, shared by the tests of properties that all must have."""

from dataclasses import dataclass

import numpy as np

import vbcompanion as vb
from vbcompanion.book import birds

DEATHS = np.arange(10)
DAYS = np.array([162, 267, 271, 185, 111, 61, 27, 8, 3, 1])
rng = np.random.default_rng(0)


def with_holes(y, share=0.2):
    return np.where(rng.random(np.shape(y)) < share, np.nan, y)


@dataclass(frozen=True)
class Case:
    model: object
    y: np.ndarray

    def fit(self, **options):
        return vb.fit(self.model, self.y, **options)


group = rng.random(120) < 0.4
counts = rng.poisson(np.where(group[:, None], [1.0, 6.0], [7.0, 2.0]))
votes = rng.binomial([1, 2, 3, 1], np.where(group[:, None], 0.15, 0.85))
covariance = [[1.0, 2.7], [2.7, 9.0]]

CASES = {
    "gaussian sum": Case(vb.GaussianSum(2.0, (0.5, -1.0)), rng.normal(size=20)),
    "noisy normal": Case(vb.NoisyNormal(2.0, 0.5, 0.3), with_holes(rng.normal(size=30))),
    "known covariance": Case(
        vb.KnownCovarianceNormal(covariance, 2.0, (1.0, -1.0)),
        with_holes(rng.multivariate_normal([1, 2], covariance, 40)),
    ),
    "custom": Case(birds.model, np.repeat([0, 1, 2], [21, 12, 7])),
    "poisson": Case(vb.Poisson(), with_holes(counts)),
    "categorical": Case(vb.Categorical(), with_holes(votes)),
    "poisson mixture": Case(vb.Mixture(vb.Poisson(), 2), with_holes(counts)),
    "categorical mixture": Case(vb.Mixture(vb.Categorical(), 2), with_holes(votes)),
}
