"""What the chapters share. It serves the book, and is not part of the public interface."""

from .brute import Plane, circle, slope
from .evidence import at_most, equal, falls, settles
from .symbols import Symbols
from .verdicts import confirm, error, holds, misprint, refute

__all__ = [
    "Plane",
    "Symbols",
    "at_most",
    "circle",
    "confirm",
    "equal",
    "error",
    "falls",
    "holds",
    "misprint",
    "refute",
    "settles",
    "slope",
]
