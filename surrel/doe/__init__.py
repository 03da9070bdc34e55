"""Sampling plans, each an ``(n, d)`` array in physical units, and screening of their results."""

from ._latin import latin_hypercube

__all__ = ["latin_hypercube"]
