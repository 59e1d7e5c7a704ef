"""The library's warnings, and the error that marks the edge of a parameter space."""


class ConvergenceWarning(UserWarning):
    """The iteration stopped somewhere other than a maximum of the free energy."""


class IdentifiabilityWarning(UserWarning):
    """The prior, not the data, fixes some direction in the parameter space."""


class OutsideDomain(ValueError):
    """A β with no proper posterior, or a θ outside Θ."""
