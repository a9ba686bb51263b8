"""Plots of fragments, reconstructions, moments and scores. They need matplotlib.

Each function draws on `ax`, or on a new figure, and returns the artists that it made.
"""

from ._averages import average
from ._curves import fragments, reconstruction, scores
from ._filled import filled
from ._moments import covariance, eigenfunctions, mean
from ._validation import validation

__all__ = [
    "average",
    "covariance",
    "eigenfunctions",
    "filled",
    "fragments",
    "mean",
    "reconstruction",
    "scores",
    "validation",
]
