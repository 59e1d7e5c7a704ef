"""Variational Bayes for exponential family models with missing values.

The names in `__all__` are the public interface. Everything else may change.
"""

from .errors import ConvergenceWarning, IdentifiabilityWarning
from .families.categorical import Categorical
from .families.poisson import Poisson
from .fitting import fit
from .laplace import Laplace
from .models.custom import CustomModel, Interval
from .models.gaussian import GaussianSum, KnownCovarianceNormal, NoisyNormal
from .models.mixture import Mixture
from .normality import NormalLimit
from .result import Result

__all__ = [
    "Categorical",
    "ConvergenceWarning",
    "CustomModel",
    "GaussianSum",
    "IdentifiabilityWarning",
    "Interval",
    "KnownCovarianceNormal",
    "Laplace",
    "Mixture",
    "NoisyNormal",
    "NormalLimit",
    "Poisson",
    "Result",
    "fit",
]
