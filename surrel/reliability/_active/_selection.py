"""The choice of a mode's kernel, trends, warp and axes, kept up as the runs come in."""

from dataclasses import replace
from operator import itemgetter

import numpy as np
from scipy import optimize

from ..._typing import Array
from ._hyper import Form, Hyper, prior
from ._likelihood import Factors, Margins
from ._points import Points
from ._process import Process

_GROWTH = 1.2  # Other forms are tried again whenever the runs have grown by this factor.
_RIVALRY = 6.0  # A form whose cost is this near the best is kept up to date too.
_SURPRISE = 1.5  # standard deviations; a new run predicted better leaves the hyperparameters alone
_RUNS_TO_SHEAR = 10  # for each variable; with fewer, shears explain away signs of a second region
_MOST_SHEARED = 6  # variables
_WARP_STARTS = [(1.0, 0.0), (-0.5, 2.5), (-0.5, -2.5)]


class SelfTuningKriging:
    """The likeliest process for one mode, by a local search over forms from the last best."""

    def __init__(self, d: int) -> None:
        self._rivals = [Hyper.default(Form(), d)]
        self._n_searched = self._n_fitted = 0

    def fit(self, points: Points, g: Array) -> Process:
        """Return the best process for all runs so far, which begin with those of the last fit."""
        margins, n = Margins(points, g), len(g)
        if n >= _GROWTH * self._n_searched:
            self._n_searched, best = n, self._rivals[0]
            fresh = [
                min(_starts(form, best), key=lambda hyper: Factors(margins, hyper).cost()[0])
                for form in _neighbours(best.form, points)
            ]
            self._tune(margins, self._rivals + fresh, effort=20)
        elif self._is_surprised(points, g):
            self._tune(margins, self._rivals, effort=10 if n < 80 else 2)
        self._process, self._n_fitted = Process(margins, self._rivals[0]), n
        return self._process

    def _is_surprised(self, points: Points, g: Array) -> bool:
        mean, std = self._process.predict_with_std(points)
        misses = np.abs(self._process.warped(g) - mean) / std
        return bool((misses[self._n_fitted :] > _SURPRISE).any())

    def _tune(self, margins: Margins, starts: list[Hyper], effort: int) -> None:
        fits = sorted((_descend(margins, start, effort) for start in starts), key=itemgetter(0))
        best_of_form: dict[Form, Hyper] = {}
        for cost, hyper in fits:
            if cost < fits[0][0] + _RIVALRY:
                best_of_form.setdefault(hyper.form, hyper)
        self._rivals = list(best_of_form.values())[:3]


def _neighbours(form: Form, points: Points) -> list[Form]:
    """Return ``form`` and those that differ from it in one choice."""
    n, d = points.U.shape
    kernel = "matern32" if form.kernel == "gaussian" else "gaussian"
    forms = [form, form._replace(kernel=kernel), form._replace(warped=not form.warped)]
    if 1 < d <= _MOST_SHEARED and n >= _RUNS_TO_SHEAR * (d + 1):
        forms.append(form._replace(sheared=not form.sheared))
    if np.abs(points.U - points.P).max() > 0.1:
        forms.append(form._replace(physical=not form.physical))
    return forms


def _starts(form: Form, best: Hyper) -> list[Hyper]:
    """Return the prior's centre, a rougher one, what carries over from ``best``, and its warps."""
    default = Hyper.default(form, best.d)
    rough, carried = default.vector.copy(), default.vector.copy()
    default.parts(rough)[0][:] -= 1.5
    shared = min(len(carried), len(best.vector))
    carried[:shared] = best.vector[:shared]
    vectors = [default.vector, rough] if form == best.form else [default.vector, rough, carried]
    for warp in _WARP_STARTS if form.warped else []:
        vectors.append(carried.copy())
        default.parts(vectors[-1])[2][:] = warp
    return [replace(default, vector=vector) for vector in vectors]


def _descend(margins: Margins, start: Hyper, effort: int) -> tuple[float, Hyper]:
    """Return the cost and the hyperparameters after about ``effort`` steps of L-BFGS-B."""
    found = optimize.minimize(
        lambda vector: Factors(margins, Hyper(start.form, start.d, vector)).cost(),
        start.vector,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(*prior(start.form, start.d).bounds.T),
        options={"maxfun": effort, "ftol": 1e-3, "gtol": 0.1},
    )
    return found.fun, replace(start, vector=found.x)
