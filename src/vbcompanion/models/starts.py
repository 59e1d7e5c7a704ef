"""Random starts for models that hold k copies of one family."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..families.family import Component, Sample
from ..inputs import Data

SAMPLE_ROWS = 5_000


def seed_components(component: Component, data: Data, k: int, rng: np.random.Generator) -> Array:
    """A (k, m) array of θ, each fitted to the rows nearest to one of k well-spread rows.

    Rows are sorted and merged first, so that neither their order nor the choice between
    weights and repetition changes the start.
    """
    if len(data.values) > SAMPLE_ROWS:
        rows = rng.choice(len(data.values), SAMPLE_ROWS, replace=False)
        data = replace(data, values=data.values[rows], weights=data.weights[rows])
    data = data.collapsed()
    distances = _distances_to_seeds(_standardised(data), data.weights, k, rng)
    nearest = distances == distances.min(axis=0)
    conjugate = component.conjugate
    thetas = []
    for share in nearest / nearest.sum(axis=0):
        sample = Sample(component, replace(data, weights=data.weights * share))
        statistics = sample.e_step(sample.start(rng))[1]
        thetas.append(conjugate.log_normaliser(conjugate.beta0 + statistics)[1])
    return np.array(thetas)


def _standardised(data: Data) -> Array:
    """Columns with mean 0 and variance 1, and 0 for each missing cell."""
    seen = ~np.isnan(data.values)
    w = seen * data.weights[:, None]
    w /= np.maximum(w.sum(axis=0), np.finfo(float).tiny)
    y = np.nan_to_num(data.values)
    centred = (y - (w * y).sum(axis=0)) * seen
    sd = np.sqrt((w * centred**2).sum(axis=0))
    return centred / np.where(sd > 0, sd, 1.0)


def _distances_to_seeds(points: Array, weights: Array, k: int, rng: np.random.Generator) -> Array:
    """(k, n) squared distances. As in k-means++, a row far from all seeds is likelier next."""
    distances: list[Array] = []
    for _ in range(k):
        odds = weights * np.min(distances, axis=0) if distances else weights
        odds = odds if odds.any() else weights
        seed = points[rng.choice(len(points), p=odds / odds.sum())]
        distances.append(((points - seed) ** 2).sum(axis=1))
    return np.array(distances)
