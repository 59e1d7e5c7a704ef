"""What `fit` returns."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from .arrays import Array, frozen
from .errors import IdentifiabilityWarning
from .problem import Model, Problem
from .response import Response

Method = Literal["linear_response", "variational"]
PRIOR_DOMINATES = 0.75  # a direction that the data say nothing about scores about 1


@dataclass(frozen=True, eq=False)
class Result:
    """A fitted variational posterior. Immutable; the costly parts are computed on first use.

    Attributes:
        model: The model that was fitted.
        theta: The mean of θ under q, in the model's own coordinates.
        beta: The parameter of q that (6) updates.
        history: The free energy after each accepted step.
        n_evaluations: The E-steps spent on the start that won.
        converged: Whether the iteration ended within ``tol`` of a maximum.
    """

    model: Model
    theta: Array
    beta: Array
    history: Array
    n_evaluations: int
    converged: bool
    _problem: Problem = field(repr=False)

    @cached_property
    def _response(self) -> Response:
        return Response(self._problem, self.beta, self.theta)

    @property
    def free_energy(self) -> float:
        """The lower bound (4) on the log evidence, with all its constants."""
        return float(self.history[-1])

    @property
    def rate(self) -> float:
        """The spectral radius of the Jacobian, which is the largest fraction of missing information."""
        return self._response.rate

    @property
    def params(self) -> dict[str, Array]:
        """The mean under q of each named parameter, in the data's units."""
        moments = self._problem.conjugate.moments(self.beta)
        return {name: frozen(m.mean) for name, m in moments.items()}

    def jacobian(self) -> Array:
        """The Jacobian of the iteration (9) at ``theta``."""
        return self._response.jacobian

    def covariance(self, method: Method = "linear_response") -> Array:
        """The covariance of θ: q's own (``"variational"``), or corrected for what is missing."""
        if _corrects(method):
            return self._response.corrected_covariance
        return self._response.covariance.copy()

    def sd(self, method: Method = "linear_response") -> dict[str, Array]:
        """The standard deviation of each entry of ``params``, by the same two methods.

        Warns with `IdentifiabilityWarning` if the prior, not the data, fixes some direction.
        """
        corrected = _corrects(method)
        variances = {k: m.variance for k, m in self._problem.conjugate.moments(self.beta).items()}
        if corrected:
            variances = {k: v + self._response.extra_variances[k] for k, v in variances.items()}
        self._warn_if_unidentified()
        return {name: frozen(np.sqrt(variance)) for name, variance in variances.items()}

    def _warn_if_unidentified(self) -> None:
        if self.rate < 1 and self._response.prior_dominance > PRIOR_DOMINATES:
            warnings.warn(
                "in some direction the prior supplies most of the precision and the data little "
                "or none, so the estimates and intervals there reflect the prior",
                IdentifiabilityWarning,
                stacklevel=3,
            )

    def __repr__(self) -> str:
        status = "converged" if self.converged else "not converged"
        lines = [f"{self.model!r}: {status}, free energy {self.free_energy:.2f}"]
        for name, value in self.params.items():
            label = f"  {name}: "
            lines.append(label + np.array2string(value, precision=4, prefix=label))
        return "\n".join(lines)


def _corrects(method: str) -> bool:
    if method not in ("linear_response", "variational"):
        raise ValueError(f"method must be 'linear_response' or 'variational', got {method!r}")
    return method == "linear_response"
