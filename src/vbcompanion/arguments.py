"""Checks of options and hyperparameters. Each returns the clean value or names the fault."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array


def finite(name: str, value: ArrayLike, ndim: tuple[int, ...] = (0,)) -> Array:
    """`value` as a finite float array with one of the allowed numbers of axes."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numeric, got {value!r}") from None
    if array.ndim not in ndim or array.size == 0:
        kinds = " or ".join(("a number", "a vector", "a matrix")[axes] for axes in ndim)
        raise ValueError(f"{name} must be {kinds}, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {value!r}")
    return array


def positive(name: str, value: ArrayLike, ndim: tuple[int, ...] = (0,)) -> Array:
    array = finite(name, value, ndim)
    if (array <= 0).any():
        raise ValueError(f"{name} must be positive, got {value!r}")
    return array


def proper(name: str, value: ArrayLike, ndim: tuple[int, ...] = (0,)) -> Array:
    """A hyperparameter that has to be positive for the prior to have a finite integral."""
    array = finite(name, value, ndim)
    if (array <= 0).any():
        raise ValueError(f"the prior is improper: {name} must be positive, got {value!r}")
    return array


def positive_definite(name: str, value: ArrayLike) -> Array:
    matrix = np.atleast_2d(finite(name, value, (0, 2)))
    if matrix.shape != matrix.T.shape or not np.allclose(matrix, matrix.T, rtol=1e-10, atol=0):
        raise ValueError(f"{name} must be a symmetric matrix")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise ValueError(f"{name} must be positive definite") from None
    return matrix


def whole(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer, at least {least}, got {value!r}")
    return int(value)


def one_each(name: str, value: ArrayLike, size: int, unit: str) -> Array:
    """A number repeated `size` times, or a vector that already has that length."""
    array = np.asarray(value, dtype=float)
    if array.shape not in ((), (size,)):
        raise ValueError(f"{name} has {array.size} entries, and needs one per {unit}: {size}")
    return np.full(size, array)
