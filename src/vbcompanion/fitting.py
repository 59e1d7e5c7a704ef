"""`fit`: from a user's arguments to runs of the loop, and from the best run to a result."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, inputs
from .arrays import Array, frozen
from .errors import ConvergenceWarning
from .iteration import Outcome, posterior, run
from .problem import Model, Problem
from .result import Result

_TROUBLE = {
    Outcome.OUT_OF_STEPS: "the iteration used all {max_iter} steps of max_iter before it met tol",
    Outcome.SADDLE: "the iteration stopped at a saddle (its rate is above 1); try another start",
    Outcome.BOUND_FELL: "the free energy fell, which points to lost precision in the model",
}


def fit(
    model: Model,
    y: Any,
    *,
    weights: ArrayLike | None = None,
    lengths: ArrayLike | None = None,
    start: ArrayLike | Result | None = None,
    restarts: int | None = None,
    seed: int | np.random.Generator | None = 0,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    accelerate: bool = True,
) -> Result:
    """Fit a model by variational Bayes.

    Args:
        model: A model, or a family on its own.
        y: One row per observation; a vector is one column. NaN marks a missing cell.
        weights: How many times each row occurred.
        lengths: The rows in each sequence, for a model of sequences.
        start: A θ, or an earlier result, to start from.
        restarts: How many starts to try, ``start`` being the first. The highest free energy
            wins. The default is 1 if ``start`` is given, and otherwise suits the model.
        seed: Seeds the random starts.
        tol: Stop when the fixed point is nearer than this, in standard deviations of q. The
            distance allows for the rate. With 0, all ``max_iter`` steps are taken.
        max_iter: The most steps to take from each start.
        accelerate: Extrapolate from recent steps whenever that does not lower the free
            energy. With ``False`` every step is exactly (9).

    Warns:
        ConvergenceWarning: If the best run did not end at a maximum.

    Example:
        >>> import vbcompanion as vb
        >>> result = vb.fit(vb.NoisyNormal(noise_sd=1.0), [0.5, 1.0, 3.0, 1.5])
        >>> print(result.theta.round(3), round(result.rate, 3))
        [1.] 0.4
    """
    if arguments.finite("tol", tol) < 0:
        raise ValueError(f"tol must not be negative, got {tol!r}")
    arguments.whole("max_iter", max_iter)
    problem = bind(model, y, weights, lengths)
    if restarts is None:
        restarts = problem.restarts if start is None else 1
    rng = np.random.default_rng(seed)
    starts = [] if start is None else [_checked_start(problem, start)]
    starts += [
        problem.start(rng) for _ in range(len(starts), arguments.whole("restarts", restarts))
    ]

    runs = [run(problem, theta, tol, max_iter, accelerate) for theta in starts]
    best = max(runs, key=lambda one: one.history[-1])
    keep_labels = start is not None and best is runs[0]
    q = best.q if keep_labels else posterior(problem, problem.relabel(best.q.beta))
    converged = best.outcome is Outcome.CONVERGED
    if not converged:
        message = _TROUBLE[best.outcome].format(max_iter=max_iter)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    theta, beta, history = frozen(q.theta), frozen(q.beta), frozen(best.history)
    return Result(model, theta, beta, history, best.n_evaluations, converged, problem)


def bind(model: Model, y: Any, weights: Any = None, lengths: Any = None) -> Problem:
    """Join a model to data, as `fit` does before it iterates."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be a model such as Poisson(), got {model!r}")
    data = inputs.read(y, weights, lengths)
    data.require_observed_columns()
    return model.bind(data)


def _checked_start(problem: Problem, start: ArrayLike | Result) -> Array:
    given = start.theta if isinstance(start, Result) else start
    theta = np.atleast_1d(arguments.finite("start", given, (0, 1)))
    size = problem.conjugate.beta0.size
    if theta.size != size:
        raise ValueError(f"start has {theta.size} entries, and this model's θ has {size}")
    if not problem.conjugate.admits(theta):
        raise ValueError(f"start lies outside the parameter space Θ: {theta}")
    return theta
