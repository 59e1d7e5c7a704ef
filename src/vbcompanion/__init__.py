"""Variational Bayes for exponential family models with missing values.

The names in `__all__` are the public interface. Everything else may change.
"""

from . import datasets
from .errors import ConvergenceWarning, IdentifiabilityWarning
from .families.categorical import Categorical
from .families.dirichlet import Dirichlet
from .families.gamma import Gamma
from .families.normal import Normal
from .families.poisson import Poisson
from .families.wishart import Wishart
from .fitting import fit
from .laplace import Laplace
from .models.custom import CustomModel, Interval
from .models.gaussian import GaussianSum, KnownCovarianceNormal, NoisyNormal
from .models.hidden_markov import HiddenMarkov
from .models.local_level import LocalLevel
from .models.mixture import Mixture
from .models.state_space import StateSpace
from .normality import NormalLimit
from .result import Band, Result

__all__ = [
    "Band",
    "Categorical",
    "ConvergenceWarning",
    "CustomModel",
    "Dirichlet",
    "Gamma",
    "GaussianSum",
    "HiddenMarkov",
    "IdentifiabilityWarning",
    "Interval",
    "KnownCovarianceNormal",
    "Laplace",
    "LocalLevel",
    "Mixture",
    "NoisyNormal",
    "Normal",
    "NormalLimit",
    "Poisson",
    "Result",
    "StateSpace",
    "Wishart",
    "datasets",
    "fit",
]
