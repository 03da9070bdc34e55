"""What drives failure, for the methods that come by FORM's design point on the side."""

from abc import abstractmethod

import numpy as np

from ._base import SamplingMethod
from ._form import FORM


class FirstOrderMixin(SamplingMethod):
    """Gives ``design_point_`` and ``importance_`` at no call of the model."""

    @abstractmethod
    def _first_order(self) -> FORM | None:
        """Return the design points, if there is a way to them."""

    @property
    def design_point_(self) -> dict[str, float]:
        """The likeliest point of failure by name, as in :class:`FORM`; NaN if it is in doubt."""
        return self._by_name("design_point_")

    @property
    def importance_(self) -> dict[str, float]:
        """Each variable's share of the variance at ``design_point_``; NaN if that is in doubt."""
        return self._by_name("importance_")

    def _by_name(self, attribute: str) -> dict[str, float]:
        self._check_has_result()
        if (form := self._first_order()) and form.converged_:
            return dict(getattr(form, attribute))
        return dict.fromkeys(self.inputs.names, np.nan)
