"""Plots of fragments, reconstructions, moments and scores. They need matplotlib.

Each function draws on `ax`, or on a new figure, and returns the artists that it made.
"""

from ._curves import fragments, reconstruction, scores
from ._filled import filled
from ._moments import covariance, eigenfunctions, mean
from ._validation import validation

__all__ = [
    "covariance",
    "eigenfunctions",
    "filled",
    "fragments",
    "mean",
    "reconstruction",
    "scores",
    "validation",
]
