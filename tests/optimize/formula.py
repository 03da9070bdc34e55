"""A reliability method that costs nothing, for tests of the search itself."""

import numpy as np

from surrel import RandomVector, normal
from surrel.reliability._base import ReliabilityMethod

STANDARD = RandomVector({"u": normal(mean=0, std=1)})


class Formula(ReliabilityMethod):
    """``limit_state`` gives beta from the design; ``unsure`` says where it does not converge."""

    def __init__(self, limit_state, unsure=None, verbose=False):
        self.limit_state, self.unsure, self.verbose = limit_state, unsure, verbose
        self.inputs = STANDARD

    def _analyse(self, problem):
        """Never called, since ``_at`` answers by itself."""

    def _at(self, design):
        result = Formula(self.limit_state)
        result.beta_, result.n_calls_ = float(self.limit_state(**design)), 1
        result.converged_ = not (np.isnan(result.beta_) or (self.unsure and self.unsure(**design)))
        result.message_ = "Exact." if result.converged_ else "Lost."
        return result
