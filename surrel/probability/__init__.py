"""Random inputs, and their map to independent standard normals."""

from ._marginals import exponential, gamma, gumbel, lognormal, normal, uniform, weibull
from ._transformer import StandardNormalTransformer
from ._vector import RandomVector

__all__ = [
    "RandomVector",
    "StandardNormalTransformer",
    "exponential",
    "gamma",
    "gumbel",
    "lognormal",
    "normal",
    "uniform",
    "weibull",
]
