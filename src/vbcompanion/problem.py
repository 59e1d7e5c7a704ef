"""What the loop asks of a model: the two convex functions A(β) and B(θ)."""

from abc import ABC, abstractmethod

import numpy as np

from .arrays import Array
from .conjugate import Conjugate
from .inputs import Data


class Problem(ABC):
    """A model joined to its data.

    `conjugate` holds A. The methods hold B(θ) = Σᵢ log ∫ f(x, yᵢ) exp{θᵀu(x, yᵢ)} dx.
    """

    conjugate: Conjugate
    restarts: int = 1  # how many starts `fit` tries unless told otherwise

    @abstractmethod
    def e_step(self, theta: Array) -> tuple[float, Array]:
        """B(θ) and ∇B(θ) = Σᵢ rᵢ."""

    @abstractmethod
    def missing_information(self, theta: Array) -> Array:
        """∇²B(θ) = Σᵢ Cov(u | yᵢ), which the paper writes Dβ."""

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Array:
        """A θ to start from."""

    def relabel(self, beta: Array) -> Array:
        """The same posterior with any interchangeable parts in their documented order."""
        return beta


class Model(ABC):
    """An immutable description of what is hidden and what is believed before the data."""

    @abstractmethod
    def bind(self, data: Data) -> Problem:
        """Check the data against the model, and settle sizes and default priors."""
